"""The kinds of data from which region activity is made."""

from collections.abc import Iterable
from typing import TypeAlias, get_args

import mne

SensorData: TypeAlias = mne.BaseEpochs | mne.io.BaseRaw
SourceEstimate: TypeAlias = (
    mne.SourceEstimate
    | mne.VectorSourceEstimate
    | mne.VolSourceEstimate
    | mne.VolVectorSourceEstimate
    | mne.MixedSourceEstimate
    | mne.MixedVectorSourceEstimate
)
# One estimate is continuous data; a list or a generator holds one per epoch.
SourceData: TypeAlias = SourceEstimate | Iterable[SourceEstimate]
DataLike: TypeAlias = SensorData | SourceData
MNEInverse: TypeAlias = mne.beamformer.Beamformer | mne.minimum_norm.InverseOperator

ESTIMATE_CLASSES: tuple[type, ...] = get_args(SourceEstimate)
