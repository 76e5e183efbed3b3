"""What a recipe chooses on the way from the sensors to the regions.

Its choices for each measure and band are in `connect.tuning`.
"""

import copy
from typing import get_args

from .._utils.checks import check_option
from .._utils.messages import say
from .._utils.wording import option
from ..head.channels import usable_channels
from .activity import ActivityLike, ROIActivity
from .filter import ROIFilter, apply_filter, explained_variance, refit_to_focus
from .inputs import DataLike, SensorData
from .options import ActivityOptions, Recipe
from .spectra import Focus

RECIPES: tuple[Recipe, ...] = get_args(Recipe)
_BEAMFORMERS = ("lcmv", "dics")


def with_recipe(inst: DataLike, options: ActivityOptions) -> ActivityOptions:
    """Fill in a recipe's values for the options that were not given.

    Where a recipe can do only a part of its work, this says which.
    """
    check_option("recipe", options.recipe, (None, *RECIPES))
    check_option("reduce_rank", options.reduce_rank, (True, False))
    if options.recipe is None:
        return options
    if obstacle := _obstacle(inst, options):
        left = "changes nothing"
        if options.recipe == "tuned":
            left = "chooses only the tapers"
        say(f"{obstacle}, so {option('recipe', options.recipe)} {left}.")
    if isinstance(inst, SensorData) and options.inverse_name is not None:
        is_meg = "eeg" not in usable_channels(inst.info).types.values()
        options = options.with_defaults(reduce_rank=is_meg)
    if options.recipe == "roiconnect":
        return options.with_defaults(weight_norm="roiconnect")
    return options.with_defaults(weight_norm="array-gain")


def _obstacle(inst: DataLike, options: ActivityOptions) -> str:
    """Return why the recipe cannot shape the inverse, or nothing if it can."""
    if not isinstance(inst, SensorData):
        return "Source estimates have been through their inverse"
    if isinstance(options.inverse, ROIFilter):
        is_ours = options.inverse.settings.get("recipe") == options.recipe
        return "" if is_ours else "The filter is ready-made"
    if options.inverse_name is None:
        return "The filter is ready-made"
    return ""


def remark_on_inverse(options: ActivityOptions) -> None:
    """Say what a recipe leaves alone in an inverse other than LCMV."""
    if options.recipe is None or options.inverse_name in _BEAMFORMERS:
        return
    say(
        f"{option('inverse', options.inverse_name)} is no beamformer, so "
        f"{option('recipe', options.recipe)} leaves its covariance, scaling and "
        "regularization as they are."
    )


def is_tuned(inst: ActivityLike, options: ActivityOptions) -> bool:
    """Return whether these data are, or will be, fitted by the tuned recipe."""
    if isinstance(inst, ROIActivity):
        return inst.settings.get("recipe") == "tuned"
    if options.recipe is None and isinstance(options.inverse, ROIFilter):
        return options.inverse.settings.get("recipe") == "tuned"
    return options.recipe == "tuned"


def can_focus(activity: ROIActivity) -> bool:
    """Return whether an activity's filter can be fitted anew to some frequencies."""
    return activity.filter is not None and activity.filter.spectra is not None


def focused(activity: ROIActivity, focus: Focus) -> ROIActivity:
    """Return the same epochs through a filter that is fitted to some frequencies.

    It comes from all epochs that the activity's filter was fitted to, so selections of
    one activity share it. The settings stay those of the activity.
    """
    assert activity.filter is not None and activity.lazy_sensors is not None
    changed = copy.copy(activity)
    changed.filter = refit_to_focus(activity.filter, focus)
    changed.lazy_data = apply_filter(changed.filter, activity.lazy_sensors)
    changed.explained_variance = explained_variance(changed.filter)
    return changed
