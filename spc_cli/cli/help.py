"""The text of -h, which fits on a screen. --help lists every option."""

EXAMPLES = """\
Examples:
  spc-inpaint photo.jpg --paint             brush over an object to remove it
  spc-inpaint photo.jpg --mask person.png --grow auto       ...or give a mask
  spc-inpaint page.png --box 120,80,200,24          erase text in a rectangle
  spc-inpaint clip.mp4 --box 80%,5%,15%,10%        remove a logo from a video
  spc-inpaint scans/ --mask dust/ -o clean/       a folder, masks of like name
  spc-inpaint clean.png --missing-ratio 0.9 --preset paper    the paper's test
"""

SHORT_HELP = f"""\
Usage: spc-inpaint [OPTIONS] INPUT...

  Remove objects, text, dust and scratches from pictures and videos, and fill
  gaps in data. An INPUT is a file or a folder, and is never changed.

{EXAMPLES}
Say what should go:
  --paint            Brush over it, on a page that opens in the browser.
  -m, --mask PATH    A picture that is white there, or a scribbled-on copy.
  --box X,Y,W,H      A rectangle, in pixels or percent. May be repeated.
  --grow N|auto      Widen it by N pixels, or over its outline and its shadow.
  --mask-from-alpha  What is transparent.
  --detect           Hot pixels and dead lines, found without a mask.
  --missing-ratio R  Pixels at random, to score the fill: 0.9 or 90%.

Get the result:
  -o, --output PATH  A file or a folder. Default: NAME.inpainted.EXT.
  --compare PATH     Also write a before-and-after picture, with close-ups.
  --preset NAME      fast, balanced (default), best, or paper (as published).
  --seed N           Another number gives another try.
  --reference PATH   The true picture, to measure PSNR and SSIM against.

--help lists every option.
"""
