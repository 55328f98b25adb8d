"""Remakes the pictures in docs/images that set slices side by side: python scripts/figures.py [NAME ...]

Their scans are in ../shared/scans.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import napari_tvrecon as tv

ROOT = Path(__file__).resolve().parents[1]
SCANS = ROOT.parent / "shared" / "scans"
SIDE, CAPTION = 384, 32
MASK_WIDTH = 512 * 0.2 * 410.66 / 553.74  # mm

Panels = dict[str, np.ndarray]  # by caption, with 0 for black and 1 for white


def middle(image: np.ndarray, width: float) -> np.ndarray:
    margin = round((len(image) - width) / 2)
    return image[margin:-margin, margin:-margin]


def alike(panels: Panels) -> Panels:
    """All in the contrast of the last."""
    white = 1.1 * np.quantile([*panels.values()][-1], 0.995)
    return {caption: image / white for caption, image in panels.items()}


def fbp_and_tv() -> Panels:
    runs = {
        "FBP, all 181 views": {"fbp": True},
        "FBP, 23 views": {"fbp": True, "every": 8},
        "TV, the same 23 views": {"every": 8},
    }
    volumes = {caption: tv.reconstruct(SCANS / "tooth.h5", **run).volume for caption, run in runs.items()}
    return alike({caption: middle(volume[0], SIDE) for caption, volume in volumes.items()})


def rings() -> Panels:
    head = tv.shepp_logan((192, 192))
    angles = np.arange(0, 180, 2)
    views = tv.add_noise(tv.Projector(tv.ParallelBeam(angles, 208), head.shape).forward(head), 0.005, seed=0)
    random = np.random.default_rng(0)
    views += random.normal(0, 1, 208) * (random.random(208) < 0.2)
    scan = {"angles": angles, "values": "line-integrals"}
    runs = {"Without the detector's model": False, "With it, as by default": True}
    return {
        caption: tv.reconstruct(views, detector_model=is_on, **scan).volume.squeeze() / 0.5
        for caption, is_on in runs.items()
    }


def refining() -> Panels:
    head = tv.shepp_logan((192, 192))
    projector = tv.Projector(tv.ParallelBeam(np.linspace(0, 345, 70), 208), head.shape)
    views = tv.add_noise(projector.forward(head), 0.005, seed=0)
    scan = {"angles": "0:360", "values": "line-integrals"}
    runs = {"345° of views, taken for 360°": False, "Refined": True}
    return {
        caption: tv.reconstruct(views, refine=is_on, **scan).volume.squeeze() / 0.5
        for caption, is_on in runs.items()
    }


def deblurring() -> Panels:
    head = tv.shepp_logan((96, 96))
    blurred = tv.add_noise(tv.Blur.gaussian(1.2, head.shape).forward(head), level=0.05, seed=0)
    sharp = tv.reconstruct(blurred, sigma=1.2).volume
    return alike({"Blurred and noisy": blurred, "Deblurred by TV": sharp, "The truth": head})


def limited_angle() -> Panels:
    def disc(**priors: str) -> np.ndarray:
        result = tv.reconstruct(SCANS / "htc" / "ta_30.mat", bin=2, **priors)
        return middle(result.volume[0], MASK_WIDTH / result.voxel_size[-1])

    panels = {
        "Plain TV": disc(),
        "With support, upper bound and hardening": disc(support="disc", upper="auto", hardening="auto"),
        "The true disc": tv.read_image(SCANS / "htc" / "ta_truth.png", channel=0),
    }
    return {caption: image / np.quantile(image, 0.99) for caption, image in panels.items()}


def draw(panels: Panels) -> Image.Image:
    picture = Image.new("L", (SIDE * len(panels), SIDE + CAPTION))
    for index, (caption, image) in enumerate(panels.items()):
        grey = np.clip(255 * image, 0, 255).astype(np.uint8)
        picture.paste(Image.fromarray(grey).resize((SIDE, SIDE)), (SIDE * index, CAPTION))
        spot = (SIDE * (index + 0.5), CAPTION / 2)
        ImageDraw.Draw(picture).text(spot, caption, 255, ImageFont.load_default(17), "mm")
    return picture


FIGURES = {
    each.__name__.replace("_", "-"): each for each in (fbp_and_tv, rings, refining, deblurring, limited_angle)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or FIGURES:
        draw(FIGURES[name]()).save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)
