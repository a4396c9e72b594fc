"""A test double of a built PX4 checkout. It takes PX4's flags, and says what it is asked to do."""

PX4 = """#!/bin/sh
while getopts di:w:s: flag; do
  case $flag in i) instance=$OPTARG;; w) cd "$OPTARG" || exit 1;; s) script=$OPTARG;; d) ;; *) exit 1;; esac
done
shift $((OPTIND - 1))
ln -s "$1" etc
PATH="$PATH:$(dirname "$0")" exec /bin/sh "$script" "$instance"
"""
ECHO = '#!/bin/sh\necho "$(basename "$0") $*"\n'
BOOT = 'echo "instance $1 is $PX4_SIM_MODEL at $PX4_GZ_MODEL_POSE in $PX4_GZ_WORLD"\n'


def write_script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def make_checkout(folder):
    (folder / "Tools/simulation/gz/models/x500").mkdir(parents=True)
    files = {"bin/px4": PX4, "bin/px4-param": ECHO, "bin/px4-uxrce_dds_client": ECHO}
    for name, text in (files | {"etc/init.d-posix/rcS": BOOT}).items():
        write_script(folder / "build/px4_sitl_default" / name, text)
    return folder
