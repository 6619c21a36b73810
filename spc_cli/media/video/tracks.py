"""Carrying over what a film holds beside its picture: tracks, attachments, chapters and tags.

A track is copied if that leaves it intact and in time. Else sound is encoded again, and any other
track is left out. A note says so, and why.
"""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import av

from spc_cli.core.notes import Notes
from spc_cli.media.model import Source, listing
from spc_cli.media.video.containers import ISO, contents
from spc_cli.media.video.decoding import RAW_TAGS, Film, opened, picture_stream
from spc_cli.media.video.sound import Recoder
from spc_cli.media.video.tags import as_unicode, tags
from spc_cli.media.video.timeline import BROADCASTS, IN_SYNC, Span

# Hidden sound up to so many seconds is priming, which the decoder needs. More is a trim.
_PRIMING = 0.05
_COARSEST_TICK = 1 / 8000  # of any sound track in an output
_APART = "it holds nothing while the picture plays"


class Kept(NamedTuple):
    """An old track, and what the output should show of it."""

    track: Any
    codec: str | None
    span: Span


class Tracks:
    """Lays out the streams of `output` as those of `old` are, and feeds it all but the picture."""

    def __init__(self, film: Film, old: Any, output: Any, add_picture: Callable[[], Any]) -> None:
        self.notes = Notes()
        self.kept: list[Kept] = []
        self._film, self._output, self._container = film, output, output.format.name
        self._copies: dict[int, Any] = {}
        self._recoders: dict[int, Recoder] = {}
        main, times = picture_stream(old), film.timeline.tracks
        self.zero = 0.0
        """The time on the old clock at which the new one starts."""
        # A broadcast's clock starts anywhere, and AVI cannot say when it starts.
        if film.demuxer in BROADCASTS or self._container == "avi":
            spans = (times[track.index] for track in (main, *old.streams.audio))
            self.zero = min(span.start for span in spans if span.is_near(film.picture))
        for track in old.streams:  # the muxer makes a timecode track from the picture's tags
            if "reel_name" in track.metadata:
                main.metadata.setdefault("reel_name", track.metadata["reel_name"])
        for track in old.streams:
            new = add_picture() if track is main else self._add(track)
            if new is not None and is_cover(track):
                self.notes.append("its cover picture is copied, and may still show what was filled")
            if new is not None:
                new.metadata.update(self._tags(track))
                new.disposition = new.disposition if new.type != track.type else track.disposition
                span = times[track.index]
                span = replace(span, start=self.zero) if self._container == "avi" else span
                self.kept.append(Kept(track, codec_of(new), span))
        output.metadata.update(self._tags(old))
        output.set_chapters(old.chapters())
        main.discard = av.stream.Discard.all
        self._packets = self._all_packets(old)
        self._waiting = next(self._packets, None)

    def mux(self, picture: list[Any]) -> None:
        """Write these packets of the picture, each with what is due by then."""
        for packet in picture:
            seconds = float((packet.dts or 0) * packet.time_base)
            self._output.mux(packet)
            self.catch_up(seconds)

    def catch_up(self, seconds: float) -> None:
        """Write the packets that are due by then."""
        while (packet := self._waiting) is not None:
            if (packet.dts or 0) * packet.time_base > seconds:
                return
            self._output.mux(packet)
            self._waiting = next(self._packets, None)

    def _tags(self, holder: Any) -> dict[str, str]:
        found = tags(holder)
        if self._container == "avi":  # it alone prescribes no encoding
            return found
        if self._container in ISO and "name" in found:
            found.setdefault("title", found["name"])  # which the muxer writes as a track's name
        if keys := listing(
            as_unicode(key) for key in found if as_unicode(found[key]) != found[key]
        ):
            self.notes.append(f"the text of {keys} is not UTF-8, and was read as Windows-1252")
        return {key: as_unicode(text) for key, text in found.items()}

    def _add(self, track: Any) -> Any:
        output, times = self._output, self._film.timeline.tracks[track.index]
        entry = self._film.contents.sample_entries.get(track.id)
        has_chapters = entry in ("text", "tx3g") and track.container.chapters()
        if track.type == "data" and (entry == "tmcd" or has_chapters):
            return None  # the muxer makes it anew, from the timecode tag or from the chapters
        if self._container == "matroska" and (track.type == "attachment" or is_cover(track)):
            return _attached(track, self._film.source, output)
        obstacle = self._obstacle(track, entry)
        if obstacle is None:
            if track.type == "video" and not is_cover(track):
                self.notes.append(f"only the main picture is filled; track {track.index} is copied")
            self._copies[track.index] = _copy_of(track, output)
            return self._copies[track.index]
        if track.type == "audio" and track.codec_context is not None and obstacle != _APART:
            start = 0 if self._container == "avi" else max(times.start - self.zero, 0)
            self._recoders[track.index] = recoder = Recoder(track, output, start)
            mixed = ", in stereo" if recoder.is_mixed_down else ""
            self.notes.append(f"the {codec_of(track)} sound is encoded again{mixed}: {obstacle}")
            return recoder.stream
        name = codec_of(track) or entry or track.name or "unknown"
        self.notes.append(f"the {kind(track)} ({name}) is left out: {obstacle}")
        return None

    def _obstacle(self, track: Any, entry: str | None) -> str | None:
        """Why the track cannot be copied."""
        times, container = self._film.timeline.tracks[track.index], self._container
        is_apart = self._film.demuxer in BROADCASTS and not times.is_near(self._film.picture)
        if track.type != "attachment" and (is_apart or not times.count):
            return _APART
        if not times.count or not _survives(track, entry, self._film.source, container):
            return "FFmpeg cannot copy it into this format"
        if len(times.sound_formats) > 1:
            return "its rate or its channels change on the way"
        is_deep = (codec_of(track) or "").startswith("pcm_") and "16" not in str(codec_of(track))
        if container == "mp4" and is_deep and entry not in ("ipcm", "fpcm"):
            return "older players read it as noise in MP4; .mov keeps it"
        # Frames depend on hidden ones, and only an edit list can hide those at the start.
        needs_hidden = times.hides_later or (times.hidden_before and not self._hides_start(track))
        if (track.type == "video" and needs_hidden) or (track.type == "audio" and times.is_spliced):
            return "its edit list cannot be copied"
        # These play one packet after another. MP4 can delay a whole track, and keeps its own gaps.
        if track.type == "audio" and container in ("avi", *ISO):
            delay = times.start - self.zero if container == "avi" else 0
            gaps = 0 if container in ISO and "mov" in self._film.demuxer else abs(times.gaps)
            if delay + gaps > IN_SYNC:
                return "this format needs silence in its pauses"
        return None

    def _hides_start(self, track: Any) -> bool:
        """Whether the muxer will write an edit list that hides the same start as before."""
        return self._container in ISO and self._film.timeline.tracks[track.index].start <= self.zero

    def _all_packets(self, old: Any) -> Iterator[Any]:
        tracks = [old.streams[index] for index in (*self._copies, *self._recoders)]
        latest: dict[int, int] = {}
        has_started = set()
        for packet in self._film.timeline.packets(old, *tracks, zero=self.zero) if tracks else ():
            track, index = packet.stream, packet.stream.index
            if index in self._recoders:
                yield from self._recoders[index].encode(packet)
                continue
            if not packet.is_discard:
                has_started.add(index)
            elif track.type != "video":
                is_priming = self._film.timeline.tracks[index].hidden_before <= _PRIMING
                if index in has_started or not (is_priming or self._hides_start(track)):
                    continue
            if packet.dts is not None:
                if index in latest and packet.dts <= latest[index]:  # muxers refuse that
                    packet.dts = latest[index] + math.ceil(_COARSEST_TICK / packet.time_base)
                latest[index] = packet.dts
                packet.pts = packet.dts if packet.pts is None else max(packet.pts, packet.dts)
            packet.stream = self._copies[index]
            yield packet
        for recoder in self._recoders.values():
            yield from recoder.encode(None)


def is_cover(track: Any) -> bool:
    return bool(track.disposition & av.stream.Disposition.attached_pic)


def kind(track: Any) -> str:
    return "cover picture" if is_cover(track) else f"{track.type} track"


def codec_of(track: Any) -> str | None:
    name = track.codec_context.codec.canonical_name if track.codec_context else None
    return "mp2/mp3" if name in ("mp2", "mp3") else name  # MP4 has one code for both


def _copy_of(track: Any, output: Any) -> Any:
    """A new stream of `output` for the packets of `track`."""
    old = track.codec_context
    if output.format.name == "avi" and old and old.codec.canonical_name in ("mp2", "mp3", "ac3"):
        # A template brings a block size along, by which players would miscount these packets.
        name, facts = old.codec.canonical_name, {"layout": old.layout, "bit_rate": old.bit_rate}
        return output.add_stream(name, old.rate, **facts)
    return output.add_stream_from_template(track, opaque=True)


def _attached(track: Any, source: Source, output: Any) -> Any:
    suffix = "png" if track.name == "png" else "jpeg"
    name = track.metadata.get("filename", f"cover.{suffix}")
    with opened(source) as again:
        content = bytes(next(again.demux(track.index))) if is_cover(track) else track.data
    return output.add_attachment(name, track.metadata.get("mimetype", f"image/{suffix}"), content)


def _survives(track: Any, entry: str | None, source: Source, container: str) -> bool:
    """Copy one packet and read it back: a muxer may refuse or garble a listed codec."""
    if is_cover(track):
        return container == "mp4" and codec_of(track) in ("mjpeg", "png", "bmp")
    if container == "avi" and codec_of(track) == "vorbis":  # its packets differ in length
        return False
    file = io.BytesIO()
    with suppress(av.FFmpegError, ValueError):
        with opened(source) as again, av.open(file, "w", container, **RAW_TAGS) as trial:
            packet = next(packet for packet in again.demux(track.index) if packet.size)
            packet.stream = _copy_of(packet.stream, trial)
            packet.pts = packet.dts = 0
            trial.mux(packet)
        with opened(written := Source(file.getvalue())) as new:
            found = [(twin.type, codec_of(twin)) for twin in new.streams]
            entries = contents(written, new.format.name).sample_entries.values()
        # Only its sample entry says what a data track holds.
        return found == [(track.type, codec_of(track))] and (
            track.type != "data" or entry in entries
        )
    return False
