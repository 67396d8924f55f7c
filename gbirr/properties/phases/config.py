"""The config's section `phases`."""

from gbirr.inputs.config import Config
from gbirr.support.settings import Switch, Whole


class PhaseSettings(Switch):
    entropy: bool = True
    start_from: Whole | None = None


class Keys(Config):
    phases: PhaseSettings = PhaseSettings(enabled=False)

    @property
    def wants_phases(self) -> bool:
        return super().wants_phases or self.phases.enabled

    @property
    def structure_stage(self) -> str:
        chosen = self.phases.enabled and self.phases.start_from is not None
        return "phase" if chosen else super().structure_stage

    def needing_one_element(self) -> list[str]:
        return super().needing_one_element() + ["phases"] * self.phases.enabled
