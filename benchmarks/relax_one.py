"""One call of `gbirr.relax`, with its keywords as JSON. It runs under any release of gbirr."""

import json
import resource
import sys

import gbirr


def usages() -> list[resource.struct_rusage]:
    """LAMMPS runs in a child process."""
    return [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]


def cpu_s(used: list[resource.struct_rusage]) -> float:
    return sum(each.ru_utime + each.ru_stime for each in used)


if __name__ == "__main__":
    given = json.loads(sys.argv[1])
    described = {key: given.pop(key) for key in ("boundary", "p", "q") if key in given}
    character, relax = gbirr.character(**described), gbirr.relax
    before = usages()
    details = relax(character, **given).details
    used = {
        "cpu_s": cpu_s(usages()) - cpu_s(before),
        "peak_GB": max(each.ru_maxrss for each in usages()) / 2**20,
    }
    print(json.dumps(details | used))
