"""The example models, built through QGIS's API. Build them with the oldest QGIS, which all can read."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QPointF

Source = core.QgsProcessingModelChildParameterSource
given = Source.fromModelParameter
output_of = Source.fromChildOutput
fixed = Source.fromStaticValue


def _model(name: str, more: list[Any]) -> Any:
    model = core.QgsProcessingModelAlgorithm(name, "Optimal Interpolation")
    kinds = core.QgsProcessing.SourceType
    definitions = [
        core.QgsProcessingParameterFeatureSource("INPUT", "Observations", [kinds.TypeVector]),
        core.QgsProcessingParameterField(
            "FIELD", "Measured value", parentLayerParameterName="INPUT"
        ),
        core.QgsProcessingParameterFeatureSource(
            "MASK", "Area", [kinds.TypeVectorPolygon], optional=True
        ),
        *more,
    ]
    for number, definition in enumerate(definitions):
        box = core.QgsProcessingModelParameter(definition.name())
        box.setPosition(QPointF(130 + 230 * number, 40))
        model.addModelParameter(definition, box)
    model.setParameterOrder([each.name() for each in definitions])
    return model


def _step(
    model: Any, key: str, algorithm: str, words: str, sources: dict[str, Any], final: dict[str, str]
) -> None:
    child = core.QgsProcessingModelChildAlgorithm(algorithm)
    top = 140 + 120 * len(model.childAlgorithms())
    child.setChildId(key)
    child.setDescription(words)
    child.setPosition(QPointF(360, top))
    # As the designer does: older QGIS takes a choice that is not stated for a missing one.
    defaults = {
        each.name(): fixed(each.defaultValue())
        for each in child.algorithm().parameterDefinitions()
        if each.defaultValue() is not None and not each.isDestination()
    }
    for name, source in {**defaults, **sources}.items():
        child.addParameterSources(name, [source])
    outputs = {}
    for number, (name, label) in enumerate(final.items()):
        outputs[label] = output = core.QgsProcessingModelOutput(label, label)
        output.setChildId(key)
        output.setChildOutputName(name)
        output.setPosition(QPointF(700, top + 25 + 45 * number))
        output.setDefaultValue(core.QgsProcessing.TEMPORARY_OUTPUT)
        output.setMandatory(True)
    child.setModelOutputs(outputs)
    model.addChildAlgorithm(child)


def _check_and_map() -> Any:
    model = _model("Check, fit, map, contours", [])
    field = given("FIELD")
    _step(
        model,
        "check",
        "oi:validate",
        "Check",
        {"INPUT": given("INPUT"), "FIELD": field},
        {"OUTPUT": "checked"},
    )
    sound = {"INPUT": output_of("check", "OUTPUT"), "EXPRESSION": fixed("oi_flag = 0")}
    _step(model, "keep", "native:extractbyexpression", "Keep the sound ones", sound, {})
    kept = {"INPUT": output_of("keep", "OUTPUT"), "FIELD": field}
    _step(model, "fit", "oi:fit", "Fit", kept, {})
    mapped = {**kept, "MODEL": output_of("fit", "OUTPUT_MODEL"), "MASK": given("MASK")}
    _step(model, "map", "oi:map", "Map", mapped, {"OUTPUT": "map", "OUTPUT_ERROR": "error"})
    _step(
        model,
        "contours",
        "oi:contours",
        "Contours",
        {"INPUT": output_of("map", "OUTPUT")},
        {"OUTPUT": "contours"},
    )
    return model


def _design_a_survey() -> Any:
    model = _model(
        "Fit, design, error map",
        [core.QgsProcessingParameterNumber("COUNT", "Sites to add", defaultValue=10, minValue=1)],
    )
    _step(model, "fit", "oi:fit", "Fit", {"INPUT": given("INPUT"), "FIELD": given("FIELD")}, {})
    planned = {
        "MODEL": output_of("fit", "OUTPUT_MODEL"),
        **{name: given(name) for name in ("INPUT", "MASK", "COUNT")},
    }
    _step(
        model,
        "design",
        "oi:design",
        "Design",
        planned,
        {"OUTPUT": "sites", "OUTPUT_ERROR": "error"},
    )
    return model


def write_models(folder: Path) -> None:
    for name, model in (
        ("check_and_map", _check_and_map()),
        ("design_a_survey", _design_a_survey()),
    ):
        model.updateDestinationParameters()
        if not model.toFile(str(folder / f"{name}.model3")):
            raise OSError(f"{name} could not be written")
