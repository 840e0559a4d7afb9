"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

TASK_HELP = "A task from `roamgym list`, or your own as package.module:Class."
MAP_HELP = "A generator (built in, or package.module:function), a map file, a folder or a pattern."
MAPS_HELP = "Generators, map files, folders and patterns, with commas between."

Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="An environment argument, such as robot.lidar.beams=90."),
]
Seed = Annotated[int, typer.Option(min=0, help="Decides the layout, the start and the noise.")]
Map = Annotated[str | None, typer.Option("--map", help=MAP_HELP)]
Plot = Annotated[Path | None, typer.Option(help="Write a picture: .png, .pdf or .svg.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
