# Sourced by the other scripts. `environment [EXTRA ...]` makes .venv if it is missing, installs
# postwick into it with those extras, and sets $root and $bin.

find_python() {
    for python in "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11 python; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            return
        fi
    done
    echo "postwick needs Python 3.11 or later; install it, or set PYTHON to its path" >&2
    exit 1
}

environment() {
    root=$(cd "$(dirname "$0")/.." && pwd)
    bin=$root/.venv/bin
    # One line for each thing installed. It goes stale when pyproject.toml changes or the folder moves.
    record=$root/.venv/installed
    state="$(cksum < "$root/pyproject.toml") $root"
    if [ ! -x "$bin/python" ] || [ ! -e "$record" ]; then
        find_python
        echo "Making the environment in $root/.venv" >&2
        "$python" -m venv "$root/.venv"
        : > "$record"
    fi
    for extra in "${@:-}"; do
        if ! grep -qxF "$state $extra" "$record"; then
            echo "Installing postwick${extra:+ with its $extra extra}" >&2
            "$bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root${extra:+[$extra]}" >&2
            printf '%s\n' "$state " "$state $extra" >> "$record"
        fi
    done
}
