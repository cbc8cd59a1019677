"""import-linter's contract of layers, in which `SUBJECTS` stands for all that the package lists."""

from typing import Any

from importlinter.contracts.layers import LayersContract

from osmostudy.subjects import NAMES


class SubjectLayers(LayersContract):
    def __init__(self, name: str, session_options: Any, contract_options: dict[str, Any]) -> None:
        subjects = " | ".join(NAMES)
        layers = [layer.replace("SUBJECTS", subjects) for layer in contract_options["layers"]]
        super().__init__(name, session_options, contract_options | {"layers": layers})
