# Sourced by the other scripts, from the project's root: makes .venv and installs the system's libraries.

find_python() {
    local candidate
    for candidate in "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "Python 3.11 or newer is needed. Install it, or set PYTHON to its path." >&2
    return 1
}

# Installs those of the named Debian packages that are missing; without the right to, prints how.
install_system_packages() {
    command -v dpkg-query >/dev/null && command -v apt-get >/dev/null || return 0
    local package missing=() as_root=()
    for package in "$@"; do
        # Newer releases add "t64" to the names of some libraries.
        [[ $(dpkg-query -W -f '${Status}\n' "$package" "${package}t64" 2>/dev/null) == *"ok installed"* ]] ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" != 0 ]; then
        if ! sudo -n true 2>/dev/null; then
            echo "Some system packages are missing. Install them with this line, then try again:" >&2
            echo "  sudo apt-get update && sudo apt-get install -y ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

install_window_packages() {
    install_system_packages libgl1-mesa-dri libglx-mesa0 libgl1 libegl1 libglib2.0-0 libdbus-1-3 \
        libfontconfig1 fonts-dejavu-core libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 \
        libxcb-shape0 libxcb-xinerama0 libxcb-image0 libxcb-render-util0 libxcb-randr0 "$@"
}

make_environment() {
    local python wanted
    wanted="$PWD $(cat requirements.lock pyproject.toml | cksum)"
    [ "$(cat .venv/installed 2>/dev/null)" != "$wanted" ] || return 0
    python=$(find_python)
    "$python" -c 'import ensurepip' 2>/dev/null || install_system_packages python3-venv
    echo "Installing into .venv. This takes a few minutes, once." >&2
    "$python" -m venv .venv
    .venv/bin/python -m pip install --quiet --no-deps --requirement requirements.lock
    .venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
    echo "$wanted" >.venv/installed
}

# Runs a command on a virtual screen on Linux, and on the real one elsewhere.
on_screen() {
    if [ "$(uname)" = Linux ]; then
        QT_QPA_PLATFORM=xcb xvfb-run --auto-servernum --server-args='-screen 0 1366x768x24' "$@"
    else
        "$@"
    fi
}
