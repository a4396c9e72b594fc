"""Builds the Promela models into verifiers with Spin and gcc, runs searches, and puts traces into words."""

import re
import shutil
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

MODELS = Path(__file__).parent
NAMES = "abcd"
# One process leaves nothing to reduce. HC4 stores a hash of each state, which has about 1 kB.
C_FLAGS = ["-O1", "-w", "-DNOREDUCE", "-DNOFAIR", "-DNOSTUTTER", "-DNOBOUNDCHECK", "-DHC4", "-DVECTORSZ=2048"]
OPERATORS = ("none", "forgets_the_unaccounted", "forgets_any_absent")
# The events between drones, in traces and in openings. The first name is `me` of the model.
SENTENCES = {
    "HEAR": "{} hears {}",
    "HOLD_BACK": "a message to {} from {} is held back",
    "HEAR_LATE": "{} hears the old message of {}",
    "ASK": "{} asks against {}",
    "WITHDRAW": "{} withdraws its request against {}",
    "MISS": "{} misses {}",
    "GIVE_UP": "{} starts over to follow {}",
    "START_OVER": "{} starts over",
    "RESTART": "{} restarts",
    "CRASH": "{} crashes",
    "LEAVE": "{} leaves",
    "JOIN": "{} joins",
    "FORGET": "{} forgets {}",
    "END_FAULTS": "the faults end",
}


def constants(file):
    """The numbers that a file of the model defines, by name."""
    text = (MODELS / file).read_text()
    return {name: int(number) for name, number in re.findall(r"^#define (\w+) (\d+)\b", text, re.MULTILINE)}


RULES = {name: number for name, number in constants("rules.pml").items() if name != "RULES"}
EVENTS = {name: number for name, number in constants("events.pml").items() if name in (*SENTENCES, "CUT")}


@dataclass(frozen=True)
class Search:
    """The bounds of one search. Each count says how often that may happen in a run."""

    drones: int = 3  # 3 or 4 for swarm.pml, and 2 for plans.pml
    plans: int = 0  # for plans.pml, which also reads `timeouts` and `restarts`
    cuts: int = 0  # the set of broken links changes
    timeouts: int = 0  # before the faults end, a drone stops waiting for a peer or withdraws a request
    delays: int = 0  # a copy of a message is held back for any time
    restarts: int = 0
    crashes: int = 0
    leaves: int = 0
    joins: int = 0
    joiners: int = 0  # so many of the last drones are not in the roster, and start on the ground
    failing: str = NAMES  # the drones that may restart, crash or leave
    lossy: str = ""  # the links of these drones lose any messages, at no cost from the counts
    unheard_joiner: bool = False  # `a` never hears the last drone, which therefore need not become free
    any_moment: bool = False  # faults also strike while working links still have messages to deliver
    progress: bool = True  # False checks only safety
    operator: str = "forgets_the_unaccounted"  # one of OPERATORS
    opening: str = ""  # the events that begin every run, with commas between them; other messages are lost
    without: tuple[str, ...] = ()  # the rules that are removed

    def removing(self, *rules):
        return replace(self, without=(*self.without, *rules))

    def first_events(self):
        return [" ".join(sentence.split()) for sentence in self.opening.split(",") if sentence]

    def environment(self):
        """The settings as the verifier reads them."""
        counts = {"CUT": self.cuts, "ASK": self.timeouts, "HOLD_BACK": self.delays, "RESTART": self.restarts}
        counts |= {"CRASH": self.crashes, "LEAVE": self.leaves, "JOIN": self.joins}
        budgets = {EVENTS[event]: count for event, count in counts.items()}
        settings = {
            "WITHOUT": [RULES[rule] for rule in self.without],
            "BUDGETS": [budgets.get(event, 0) for event in range(max(budgets) + 1)],
            "OPENING": [number for event in self.first_events() for number in _event_of(event)],
            "PLANS": [self.plans],
            "RESTARTS": [self.restarts],
            "TIMEOUTS": [self.timeouts],
            "JOINERS": [self.joiners],
            "FAILING": [sum(1 << NAMES.index(name) for name in self.failing)],
            "LOSSY": [sum(1 << NAMES.index(name) for name in self.lossy)],
            "UNHEARD_JOINER": [self.unheard_joiner],
            "ANY_MOMENT": [self.any_moment],
            "PROGRESS": [self.progress],
            "OPERATOR": [OPERATORS.index(self.operator)],
        }
        return {name: " ".join(str(int(value)) for value in values) for name, values in settings.items()}


@dataclass(frozen=True)
class Result:
    broken: str | None  # "safety" or "progress", or None if the whole search found no counterexample
    states: int
    trace: str = ""


class Verifier:
    """Runs searches in `folder`, and compiles the model there once for each number of drones."""

    def __init__(self, folder):
        self._folder = Path(folder)

    def run(self, search):
        """Search all states within the bounds. Raises RuntimeError if the verifier stops short of that."""
        folder, environment = self._build(search.drones), search.environment()
        # -E: a run may simply end. -a: a cycle is an error.
        flags = ["-E", "-n", "-w22", "-m100000", *(["-a"] if search.progress and search.drones > 2 else [])]
        output = _call([folder / "pan", *flags], folder, environment)
        states = round(float(re.search(r"(\S+) states, stored", output)[1]))
        if "errors: 0" in output and not re.search("too small|not completed", output):
            opened = max(map(int, re.findall(r"OPENED (\d+)", output)), default=0)
            if rest := search.first_events()[opened:]:
                raise RuntimeError(f"{rest[0]!r} cannot happen as event {opened + 1} of the opening.")
            return Result(None, states)
        if not (error := re.search(r"assertion violated (safety|liveness)|acceptance cycle \(", output)):
            raise RuntimeError(f"The search did not finish:\n{output}")
        trace = _in_words(_call([folder / "pan", "-S", "-w10"], folder, environment))
        return Result("safety" if error[1] == "safety" else "progress", states, trace)

    def _build(self, drones):
        folder = self._folder / str(drones)
        if not (folder / "pan").exists():
            shutil.copytree(MODELS, folder, ignore=shutil.ignore_patterns("*.py", "__*"), dirs_exist_ok=True)
            _call(["spin", f"-DDRONES={drones}", "-a", "plans.pml" if drones == 2 else "swarm.pml"], folder)
            _call(["gcc", *C_FLAGS, "-o", "pan", "pan.c"], folder)
        return folder


def missing_tools():
    """A sentence that names what must be installed first, or an empty one."""
    missing = [tool for tool in ("spin", "gcc") if not shutil.which(tool)]
    return f"the model check needs: apt-get install {' '.join(missing)}" if missing else ""


def _call(command, folder, environment=None):
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{(done.stdout + done.stderr)[:2000]}")
    return done.stdout


def _event_of(sentence):
    """The event, `me` and `you` of one of SENTENCES."""
    for event, pattern in SENTENCES.items():
        if match := re.fullmatch(pattern.replace("{}", f"([{NAMES}])"), sentence):
            return [EVENTS[event], *map(NAMES.index, match.groups()), 0, 0][:3]
    raise ValueError(f"{sentence!r} is none of the events {list(SENTENCES.values())}")


def _in_words(replay):
    """One line for each event, with the drone's state where that has changed."""
    lines, states = [], {}
    for line in replay.split("\npan:")[0].split("\nspin:")[0].splitlines():
        kind, *numbers = line.split() or [""]
        if kind == "OPENED":
            continue
        if kind not in ("EVENT", "STATE", "BLIND", "UNPROTECTED", "STUCK"):
            lines.append(line)
        elif kind != "STATE":
            lines.append(_sentence(kind, *map(int, numbers)))
        elif states.get((state := _state(*map(int, numbers)))[0]) != state:
            states[state[0]] = state
            lines[-1] = f"{lines[-1]:40} {state}"
    return "\n".join(lines)


def _sentence(kind, first, second=0, third=0, cut=0):
    if kind == "BLIND":
        return f"{NAMES[first]} leaves its claim, and does not know where {_members(second)} is"
    if kind == "UNPROTECTED":
        return f"{NAMES[first]} and {NAMES[second]} plan with neither planes nor a ball between them"
    if kind == "STUCK":
        return f"{_members(first)} can never move" if first else "an empty place stays blocked"
    if first == EVENTS["CUT"]:
        links = [f"{NAMES[bit // 4]}>{NAMES[bit % 4]}" for bit in range(16) if cut >> bit & 1]
        return f"the broken links are: {' '.join(links) or 'none'}"
    event = next(name for name, number in EVENTS.items() if number == first)
    return SENTENCES[event].format(NAMES[second], NAMES[third])


def _state(instance, ready, confined, *sets):
    parts = [_members(instance), *["not ready"] * (not ready), *["knows that it is evicted"] * confined]
    labels = ("peers", "lost", "evicted", "waiting", "gone")
    parts += [f"{label} {_members(members)}" for label, members in zip(labels, sets, strict=True) if members]
    return ", ".join(parts)


def _members(bits):
    return " ".join(f"{NAMES[bit % 4]}{bit // 4 or ''}" for bit in range(28) if bits >> bit & 1)
