"""Denoising models with their constants, and training them."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _convert, _core, _pickling
from ._convert import Floats
from ._images import Pixels, pixels
from ._runtime import warn


@dataclass(frozen=True)
class ImageScores:
    """Means over images: the squared error over the noise's variance, PSNR in dB, and SSIM.

    Attributes
    ----------
    loss, psnr, ssim : float
        Those three, in order.
    """

    loss: float
    psnr: float
    ssim: float


@dataclass(frozen=True)
class SetScores:
    """The scores of a set of images as they are, and denoised before and after training.

    Attributes
    ----------
    images : int
        The number of noisy images.
    noisy, before, after : ImageScores
        Against the clean ones.
    """

    images: int
    noisy: ImageScores
    before: ImageScores
    after: ImageScores


def _set_scores(found: tuple[Any, ...]) -> SetScores | None:
    images, *stages = found
    return SetScores(images, *(ImageScores(*stage) for stage in stages)) if images else None


class Denoiser:
    """A model with its constants, which `denoise` takes as its `model`.

    `train_denoiser` and `load` return one.

    Parameters
    ----------
    model : {"patch", "anova"}
        The kind of model.
    constants : mapping of str to array-like, optional
        Values to take in place of those that ship: one for each pass, or one for all.
    colour : bool, default False
        Start from the constants for colour images.

    Attributes
    ----------
    model : str
        The kind of model.
    constants : dict of str to ndarray
        A copy of each constant, with a value for each pass.
    training, validation : SetScores or None
        The scores of the training, if there was one.
    method : str
        ``"l-bfgs-b"`` or ``"brent"``; empty without training.
    losses : ndarray
        The lowest loss so far at each evaluation, on the pixels that were trained on.
    converged : bool
        False if the evaluations ran out while the loss was still falling.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    """

    def __init__(
        self,
        model: str = "patch",
        constants: Mapping[str, ArrayLike] | None = None,
        *,
        colour: bool = False,
    ) -> None:
        kind = _convert.text(model, "model")
        shipped = _core.shipped_constants(kind, _convert.flag(colour, "colour"))
        columns = dict(zip(_core.constant_names(kind), shipped.T, strict=True))
        for name, values in (constants or {}).items():
            if name not in columns:
                raise _convert.refusal("a constant", "one of " + ", ".join(columns), name)
            columns[name] = _convert.floats(np.ravel(values), name)
        try:
            table = np.column_stack(np.broadcast_arrays(*columns.values()))
        except ValueError as error:
            raise ValueError("each constant must have one value, or one for each pass") from error
        self._adopt(_core.Denoiser(kind, table))

    def _adopt(self, native: _core.Denoiser) -> None:
        fields = native.fields()
        self._native = native
        self.model: str = fields["model"]
        names = _core.constant_names(self.model) if fields["constants"].size else []
        self.constants: dict[str, Floats] = dict(zip(names, fields["constants"].T, strict=False))
        self.training = _set_scores(fields["training"])
        self.validation = _set_scores(fields["validation"])
        self.method: str = fields["method"]
        self.losses: Floats = fields["losses"]
        self.converged: bool = fields["converged"]
        self.warnings: tuple[str, ...] = fields["warnings"]

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_bytes, (_pickling.to_bytes(self.save),)

    def __repr__(self) -> str:
        trained = f", trained on {self.training.images} images" if self.training else ""
        return f"<Denoiser {self.model!r}{trained}>"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to a file that `load` and the command open.

        Parameters
        ----------
        path : str or path-like
            Of an NPZ file.
        """
        self._native.save(path)


def denoiser_from(native: _core.Denoiser) -> Denoiser:
    """The wrapper of what the library has made."""
    model = Denoiser.__new__(Denoiser)
    model._adopt(native)
    return model


def _from_bytes(content: bytes) -> Denoiser:
    return denoiser_from(_pickling.from_bytes(content))


def native_denoiser(model: "str | PathLike[str] | Denoiser") -> _core.Denoiser:
    """From a name, which leaves the choice of constants to the library, a file, or a model."""
    if isinstance(model, Denoiser):
        return model._native
    if isinstance(model, PathLike) or (isinstance(model, str) and model.lower().endswith(".npz")):
        kind, content = _core.load(model)
        if not isinstance(content, _core.Denoiser):
            raise ValueError(f"{model} holds a {kind}; a denoiser comes from train_denoiser")
        return content
    if not isinstance(model, str):
        raise _convert.refusal("model", "'patch', 'anova' or a trained model", model)
    return _core.Denoiser(model, np.empty((0, 0)))


def _image_list(images: Iterable[ArrayLike] | None, name: str) -> list[Pixels]:
    if images is None:
        return []
    if isinstance(images, np.ndarray) and images.shape[2:] in ((), (1,), (2,), (3,), (4,)):
        return [pixels(images, name)]
    if isinstance(images, str) or not isinstance(images, Iterable):
        raise _convert.refusal(name, "a list of images", images)
    return [pixels(image, f"{name}[{k}]") for k, image in enumerate(images)]


def train_denoiser(
    clean_images: Iterable[ArrayLike],
    noisy_images: Iterable[ArrayLike] | None = None,
    model: str | PathLike[str] | Denoiser = "patch",
    *,
    noise: float | Sequence[float] | None = None,
    validation_clean: Iterable[ArrayLike] | None = None,
    validation_noisy: Iterable[ArrayLike] | None = None,
    learn: str = "all",
    max_evaluations: int = 30,
    max_pixels: int = 65_536,
    seed: int = 0,
) -> Denoiser:
    """Learn the constants that bring denoised images nearest to clean ones.

    Parameters
    ----------
    clean_images : list of array-like
        Each as for `denoise`.
    noisy_images : list of array-like, optional
        One for each clean image. Without them, give `noise`.
    model : {"patch", "anova"}, Denoiser or path
        To start from.
    noise : float or list of float, optional
        The levels of Gaussian noise to add; each clean image gets each. With noisy images, their
        level, which is otherwise estimated as `denoise` would.
    validation_clean, validation_noisy : list of array-like, optional
        Images that are only scored.
    learn : {"all", "lambda"}
        All constants, by L-BFGS-B with adjoint gradients; or lambda alone, by Brent's method.
    max_evaluations : int, default 30
        Of the loss.
    max_pixels : int, default 65536
        Beyond this many in all, it trains on random crops. The scores are for whole images.
    seed : int, default 0
        Of the noise and the crops.

    Returns
    -------
    Denoiser

    Warns
    -----
    FiedlerWarning
        If the model does worse than before on the whole training or validation images.
    """
    levels: Any = [] if noise is None else [noise] if isinstance(noise, numbers.Real) else noise
    options = {
        "learn": _convert.text(learn, "learn"),
        "noise": _convert.floats(levels, "noise").ravel().tolist(),
        "max_evaluations": _convert.integer(max_evaluations, "max_evaluations"),
        "max_pixels": _convert.integer(max_pixels, "max_pixels"),
        "seed": _convert.integer(seed, "seed", np.uint64),
        "validation_clean": _image_list(validation_clean, "validation_clean"),
        "validation_noisy": _image_list(validation_noisy, "validation_noisy"),
    }
    clean = _image_list(clean_images, "clean_images")
    noisy = _image_list(noisy_images, "noisy_images")
    trained = denoiser_from(_core.train_denoiser(clean, noisy, native_denoiser(model), options))
    warn(trained.warnings)
    return trained
