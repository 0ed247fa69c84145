"""FACTUAL's regions of images: their graphs as labels, and their captions as questions."""

from __future__ import annotations

import csv
from collections import defaultdict
from pathlib import Path
from random import Random
from typing import NamedTuple

from keynet.files.json_values import JsonObject


class Scene(NamedTuple):
    id: str
    caption: str
    #: Sorted. Each is a subject, a relation and an object; or just a thing that stands alone.
    facts: tuple[tuple[str, ...], ...]


def read_scenes(path: Path) -> list[Scene]:
    """Malformed facts are left out, and so is a region that has no others."""
    scenes = []
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            facts = set()
            for bracketed in row["scene_graph"].split(")")[:-1]:
                fact = tuple(map(str.strip, bracketed.partition("(")[2].split(",")))
                if len(fact) in (1, 3) and "" not in fact:
                    facts.add(fact)
            if facts:
                scenes.append(Scene(f"scene-{len(scenes)}", row["caption"], tuple(sorted(facts))))
    return scenes


def scene_label(scene: Scene) -> JsonObject:
    """The graph alone, without the caption."""
    things = sorted({fact[end] for fact in scene.facts for end in (0, -1)})
    keys = "source", "type", "target"
    return {
        "id": scene.id,
        "vertices": [{"id": each, "type": "Thing", "instance": each} for each in things],
        "edges": [dict(zip(keys, fact, strict=True)) for fact in scene.facts if len(fact) > 1],
    }


def caption_queries(scenes: list[Scene], count: int, seed: int) -> list[JsonObject]:
    """Random scenes' captions. `relevant` lists all the scenes that have the same graph."""
    ids = defaultdict(list)
    for scene in scenes:
        ids[scene.facts].append(scene.id)
    chosen = Random(seed).sample(scenes, count)
    return [{"words": scene.caption, "relevant": ids[scene.facts]} for scene in chosen]
