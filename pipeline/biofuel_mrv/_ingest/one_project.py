"""Reads what one project needs: the operator's files, and its own senders' folders."""

from collections.abc import Collection
from pathlib import Path

from .discover import SenderChoice, discover, folder_key
from .read import Reading, read_entries


def read_project(folder: Path, excluded: Collection[Path], project_id: str) -> Reading | None:
    """Returns that part of the input, or None if it has no file.

    A `plant_id=` folder is read too unless the register gives its plant to another project.
    """
    senders = SenderChoice(folder_key(project_id))
    reading = read_entries(discover(folder, excluded, senders))
    plants = (
        reading.records["plants"]["plant_id", "project_id"].drop_nulls().rows() if reading else []
    )
    registered = {folder_key(plant) for plant, _ in plants}
    own = {folder_key(plant) for plant, owner in plants if folder_key(owner) == senders.project_key}
    senders.plant_keys = senders.plant_keys_passed - (registered - own)
    return read_entries(discover(folder, excluded, senders)) if senders.plant_keys else reading
