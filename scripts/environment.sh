# Sourced by the launchers. `prepare [EXTRA]` makes .venv and installs the project into it,
# once for each state of pyproject.toml.
root=$(cd "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/.." && pwd)
bin=$root/.venv/bin

# `find_python [PREFERRED]`
find_python() {
    local candidate
    for candidate in "$@" python3 python3.14 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "error: thiefkit needs Python 3.11 or later" >&2
    return 2
}

# `install_into ENVIRONMENT ARGUMENT...` runs pip there.
install_into() {
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile "${@:2}" >&2
    # pip would keep us waiting while it byte-compiles, even the libraries' own tests. Nothing
    # depends on it, so it goes on in the background.
    nice "$1/bin/python" -W ignore -m compileall -qq -x '/site-packages/.*/tests/' \
        "$root"/{thiefkit,models,heuristics,bounds} "$1"/lib </dev/null >/dev/null 2>&1 &
}

prepare() {
    local stamp=$root/.venv/installed${1:+-$1}.toml python
    cmp -s "$root/pyproject.toml" "$stamp" && return
    echo "Installing thiefkit into $root/.venv (first use only)" >&2
    if [ ! -x "$bin/pip" ]; then
        python=$(find_python)
        "$python" -m venv "$root/.venv" >&2
    fi
    install_into "$root/.venv" --editable "$root${1:+[$1]}"
    cp "$root/pyproject.toml" "$stamp"
    cp "$root/pyproject.toml" "$root/.venv/installed.toml"
}
