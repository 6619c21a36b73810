# Each target sets up its own virtual environment. ARGS goes to pytest or to the first benchmark.
PYTHON ?= python3

.PHONY: demo test test-oldest lint bench reproduce gallery clean

demo: .venv-demo/ready
	.venv-demo/bin/spc-inpaint sample_images/astronaut.png --mask sample_images/masks/astronaut.png \
		--reference sample_images/astronaut.png -o out/astronaut.png --compare out/astronaut.compare.png

test: .venv-test/ready
	.venv-test/bin/pytest --quiet --numprocesses logical --maxprocesses 4 $(ARGS)

# The same tests on the lowest version that pyproject.toml allows of each dependency.
test-oldest: .venv-oldest/ready
	.venv-oldest/bin/pytest --quiet --numprocesses logical --maxprocesses 4 $(ARGS)

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks.compare $(ARGS)
	.venv-bench/bin/python -m benchmarks.removal
	.venv-bench/bin/python -m benchmarks.detection
	.venv-bench/bin/python -m benchmarks.video
	.venv-bench/bin/python -m benchmarks.rasters

reproduce: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks.reproduce $(ARGS)

# The picture in the README.
gallery: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks.gallery

clean:
	rm -rf .venv-demo .venv-test .venv-oldest .venv-bench out

EXTRAS_test := [test,lint]
EXTRAS_bench := [bench]

# pip cannot pick the lowest versions; uv can.
.venv-oldest/ready: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(@D)/bin/uv pip install --quiet --python $(@D) --resolution lowest-direct --editable '.[test]'
	touch $@

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --editable '.$(EXTRAS_$*)'
	touch $@
