# Shared by the scripts beside it. Each part of CI has two steps, `install` and `check`:
#   .ci/windows                                    both, in a temporary folder
#   CI_WORK=$HOME/ci .ci/windows install           keep the environment there, and then
#   CI_WORK=$HOME/ci .ci/windows check -x -k lock  pass these arguments to pytest
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export CI=true
# Without cached bytecode each new process compiles its libraries again, which is slowest under Wine.
unset PYTHONDONTWRITEBYTECODE

# Environments are built in CI_WORK, and kept for the next time if the caller names that folder.
if [ -z "${CI_WORK:-}" ]; then
    CI_WORK=$(mktemp -d)
    temporary=$CI_WORK
fi
mkdir -p "$CI_WORK"
CI_WORK=$(realpath "$CI_WORK")
export CI_WORK

# Every platform runs this sample with all its reports, and must give its stored results.
sample=pumping_station
stored_results="tests/test_samples.py::test_sample_keeps_its_results[$sample]"

stop_programs() { :; }
trap 'stop_programs; rm -rf "${temporary:-}"' EXIT
trap 'exit 130' INT TERM

# Install those of the Debian packages that are missing. Scripts that run together take turns.
debian_packages() (
    flock 9
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>&1 | sort -u)" != installed ] || exit 0
    admin=()
    [ "$(id -u)" = 0 ] || admin=(sudo)
    "${admin[@]}" apt-get update
    "${admin[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y --no-install-recommends "$@"
) 9>"$CI_WORK/apt.lock"

# uv, unlike pip, installs for another platform and at the lowest versions.
uv() {
    (
        flock 9
        [ ! -x "$CI_WORK/uv/bin/uv" ] || exit 0
        python3 -m venv "$CI_WORK/uv"
        "$CI_WORK/uv/bin/python" -m pip install --quiet uv
    ) 9>"$CI_WORK/uv.lock"
    "$CI_WORK/uv/bin/uv" --quiet --no-python-downloads "$@"
}

# Usage: conda_python FOLDER VERSION [micromamba's options]
conda_python() {
    [ ! -d "$1/conda-meta" ] || return 0
    flock "$CI_WORK/conda.lock" micromamba create --quiet --yes --prefix "$1" \
        --override-channels --channel conda-forge "python=$2" "${@:3}"
}

# Do both steps, or the one that is named.
steps() {
    case "${1:-}" in
        "") install; check ;;
        install | check) "$@" ;;
        *) echo "Give install, check or nothing, not $1." >&2; exit 2 ;;
    esac
}
