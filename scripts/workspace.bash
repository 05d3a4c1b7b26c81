# Sourced by scripts/ros: set up .workspace/ if it is out of date, then enter it.
root="$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)"

fail() { echo "nsr_planner: $*" >&2; exit 1; }

need() { command -v "$1" >/dev/null || fail "$1 is missing. On Debian or Ubuntu: apt install $2"; }

# step NAME DESCRIPTION FINGERPRINT: run the function NAME unless it last ran on this fingerprint.
step() {
    local stamp="$workspace/$1.stamp" log="$workspace/$1.log" fingerprint
    fingerprint="$(echo "$root $3" | cksum)"
    [ "$(cat "$stamp" 2>/dev/null)" = "$fingerprint" ] && return
    echo "nsr_planner: $2 ..." >&2
    rm -f "$stamp"
    # Waiting on a job keeps `set -e` alive inside it, which a plain `||` would switch off.
    "$1" >"$log" 2>&1 </dev/null 9>&- &
    wait $! || { tail -n 30 "$log" >&2; fail "$2 failed; the whole log is $log"; }
    echo "$fingerprint" >"$stamp"
}

check_prerequisites() {
    need "$python" python3
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
        fail "Python 3.10 or newer is needed, but $python is $("$python" -V 2>&1). Set PYTHON to another."
    "$python" -c 'import ensurepip, venv' 2>/dev/null ||
        fail "Python's venv module is missing. On Debian or Ubuntu: apt install python3-venv"
    [ -f "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
        fail "Python's headers are missing. On Debian or Ubuntu: apt install python3-dev"
    need "${CXX:-c++}" g++
    [ "$flavour" != wheels ] || [ "$(uname -sm)" = "Linux x86_64" ] ||
        fail "ROS 2 has wheels for x86-64 Linux only. Install ROS 2 and source its setup.bash."
}

install_packages() {
    local wanted=(-r "$root/requirements/runtime.txt" -r "$root/requirements/test.txt")
    rm -rf "$venv" "$workspace"/{build,install} "$workspace"/{build_package,compile_search}.stamp
    if [ "$flavour" = wheels ]; then
        "$python" -m venv "$venv"
        wanted+=(-r "$root/requirements/ros-jazzy.txt" "cmake<4" ninja)
    else
        "$python" -m venv --system-site-packages "$venv"
        # The installation's compiled modules were built against its own numpy.
        wanted+=("$("$python" -c 'import numpy as n
print("numpy<2" if n.__version__ < "2" else "numpy>=2")')")
        command -v colcon >/dev/null || wanted+=(colcon-common-extensions)
        command -v cmake >/dev/null || wanted+=("cmake<4")
        wanted+=(ninja)
    fi
    "$venv/bin/python" -m pip install "${wanted[@]}"
    # A system-wide pytest would leave the venv without its own command.
    [ -x "$venv/bin/pytest" ] || "$venv/bin/python" -m pip install --ignore-installed pytest
    [ "$flavour" != wheels ] || repair_wheels
}

# The wheels' CMake files name the Python and numpy headers of the machine that built them.
repair_wheels() {
    "$venv/bin/python" - "$venv/share" <<'PYTHON'
import pathlib, re, sys, sysconfig
import numpy

for path in pathlib.Path(sys.argv[1]).rglob("*.cmake"):
    text = path.read_text()
    fixed = re.sub(r'/opt/[^";]*/numpy/_?core/include', lambda _: numpy.get_include(), text)
    fixed = re.sub(r'/opt/python/[^";]*/include/python3[.\d]*',
                   lambda _: sysconfig.get_path("include"), fixed)
    if fixed != text:
        path.write_text(fixed)
PYTHON
}

build_package() {
    cd "$workspace"
    # Links to files that have gone would otherwise stay behind.
    [ ! -d install ] || find install -xtype l -delete
    # CMake refuses headers from inside the source folder, which is where the venv would be.
    mkdir -p src/nsr_planner
    ln -sf -t src/nsr_planner "$root"/{CMakeLists.txt,package.xml,cmake,config,launch,msg,nsr_planner}
    colcon build --base-paths src --symlink-install --cmake-force-configure \
        --event-handlers console_cohesion+ \
        --cmake-args -G Ninja -DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$venv/bin/python"
}

compile_search() {
    cd "$workspace"
    python -m nsr_planner.cli compile
}

if [ "${NSR_PLANNER_CHECKOUT:-}" != "$root" ]; then
    python="${PYTHON:-python3}"
    flavour=wheels
    if [ -n "${ROS_DISTRO:-}" ] && [ -n "${AMENT_PREFIX_PATH:-}" ] && [ -z "${NSR_PLANNER_CHECKOUT:-}" ]; then
        flavour="$ROS_DISTRO"
        "$python" -c 'import rclpy' 2>/dev/null ||
            fail "ROS 2 $ROS_DISTRO is sourced, but $python cannot import rclpy. Set PYTHON to the Python it was built for."
    fi
    workspace="$root/.workspace/$flavour"
    venv="$workspace/venv"
    [ -f "$workspace/build_package.stamp" ] || check_prerequisites
    mkdir -p "$workspace"
    touch "$root/.workspace/COLCON_IGNORE"

    # Two scripts started together must not build at once.
    exec 9>"$workspace/lock"
    ! command -v flock >/dev/null || flock 9

    step install_packages "installing Python packages (a few minutes, once)" \
        "$(cat "$root"/requirements/{runtime,test,ros-jazzy}.txt)"
    export VIRTUAL_ENV="$venv" PATH="$venv/bin:$PATH"
    export NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-$workspace/numba}"
    if [ "$flavour" = wheels ]; then
        export AMENT_PREFIX_PATH="$venv${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}"
        export CMAKE_PREFIX_PATH="$venv${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}"
    else
        # The system's pytest plugins may be for another pytest than the venv's.
        export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 PYTEST_PLUGINS=xdist.plugin
    fi

    # Sources are linked, so only a new file or a changed build rule needs a build.
    step build_package "building with colcon" "$(cd "$root" &&
        cat CMakeLists.txt package.xml cmake/* msg/* &&
        find nsr_planner config launch -type f -not -path '*/__pycache__/*' | LC_ALL=C sort)"
    source "$workspace/install/local_setup.bash"
    export PATH="$workspace/install/nsr_planner/lib/nsr_planner:$PATH"

    step compile_search "compiling the search" "$NUMBA_CACHE_DIR $(cd "$root/nsr_planner" &&
        grep -rlE --include='*.py' 'kernel$|njit|compiled.implements' . | LC_ALL=C sort |
        xargs stat -c '%n %s %Y')"
    exec 9>&-
    export NSR_PLANNER_CHECKOUT="$root"
fi
