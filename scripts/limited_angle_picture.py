"""Remakes docs/images/limited-angle.png from ../shared/scans/htc: python scripts/limited_angle_picture.py"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import napari_tvrecon as tv
from napari_tvrecon.common.progress import finish
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.tuning.settle import settle

ROOT = Path(__file__).resolve().parents[1]
SCANS = ROOT.parent / "shared" / "scans" / "htc"
SIDE, CAPTION = 384, 32
MASK_WIDTH = 512 * 0.2 * 410.66 / 553.74  # mm


def reconstructed(settings: SolveSettings, hardening: str | None) -> np.ndarray:
    """The part that the true mask covers."""
    measurement = tv.prepare_scan(SCANS / "ta_30.mat", bin=2, hardening=hardening).measurement
    image = tv.solve(finish(settle(settings, measurement)).settings.problem(measurement)).volume[0]
    margin = round((len(image) - MASK_WIDTH / measurement.voxel_size[-1]) / 2)
    return image[margin:-margin, margin:-margin]


def main() -> None:
    panels = {
        "Plain TV": reconstructed(SolveSettings(), None),
        "With support, upper bound and hardening": reconstructed(
            SolveSettings(support="disc", upper="auto"), "auto"
        ),
        "The true disc": tv.read_image(SCANS / "ta_truth.png", channel=0),
    }
    picture = Image.new("L", (SIDE * len(panels), SIDE + CAPTION))
    for index, (caption, image) in enumerate(panels.items()):
        grey = np.clip(255 * image / np.quantile(image, 0.99), 0, 255).astype(np.uint8)
        picture.paste(Image.fromarray(grey).resize((SIDE, SIDE)), (SIDE * index, CAPTION))
        middle = (SIDE * (index + 0.5), CAPTION / 2)
        ImageDraw.Draw(picture).text(middle, caption, 255, ImageFont.load_default(17), "mm")
    picture.save(ROOT / "docs" / "images" / "limited-angle.png", optimize=True)


if __name__ == "__main__":
    main()
