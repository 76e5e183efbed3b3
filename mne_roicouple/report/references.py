"""The papers that a methods paragraph cites beside those of the measures."""

from ..results import papers
from ..results.papers import Paper, year_labels


class Bibliography:
    """The papers that a text has cited so far."""

    def __init__(self) -> None:
        self._cited: set[Paper] = set()

    def cite(self, paper: Paper) -> str:
        """Return a paper as it stands within brackets, such as "Geweke, 1982"."""
        self._cited.add(paper)
        return f"{paper.short_authors}, {year_labels(self._cited)[paper]}"

    def entries(self) -> list[str]:
        """Return the list of references."""
        return [paper.entry(year) for paper, year in year_labels(self._cited).items()]


ABLIN_2018 = Paper(
    "Ablin P, Cardoso JF, Gramfort A",
    2018,
    "Faster independent component analysis by preconditioning with Hessian "
    "approximations",
    "IEEE Transactions on Signal Processing 66, 4040–4049",
)
BENJAMINI_1995 = Paper(
    "Benjamini Y, Hochberg Y",
    1995,
    "Controlling the false discovery rate: a practical and powerful approach to "
    "multiple testing",
    "Journal of the Royal Statistical Society B 57, 289–300",
    "10.2307/2346101",
)
BIGDELY_SHAMLO_2015 = Paper(
    "Bigdely-Shamlo N, Mullen T, Kothe C, Su KM, Robbins KA",
    2015,
    "The PREP pipeline: standardized preprocessing for large-scale EEG analysis",
    "Frontiers in Neuroinformatics 9, 16",
)
COLCLOUGH_2015 = papers.COLCLOUGH_2015
DESIKAN_2006 = Paper(
    "Desikan RS, Ségonne F, Fischl B, et al.",
    2006,
    "An automated labeling system for subdividing the human cerebral cortex on MRI "
    "scans into gyral based regions of interest",
    "NeuroImage 31, 968–980",
)
DESTRIEUX_2010 = Paper(
    "Destrieux C, Fischl B, Dale A, Halgren E",
    2010,
    "Automatic parcellation of human cortical gyri and sulci using standard anatomical "
    "nomenclature",
    "NeuroImage 53, 1–15",
    "10.1016/j.neuroimage.2010.06.010",
)
GRAMFORT_2013 = Paper(
    "Gramfort A, Luessi M, Larson E, et al.",
    2013,
    "MEG and EEG data analysis with MNE-Python",
    "Frontiers in Neuroscience 7, 267",
    "10.3389/fnins.2013.00267",
)
GROSS_2001 = Paper(
    "Gross J, Kujala J, Hämäläinen M, Timmermann L, Schnitzler A, Salmelin R",
    2001,
    "Dynamic imaging of coherent sources: studying neural interactions in the human "
    "brain",
    "Proceedings of the National Academy of Sciences 98, 694–699",
    "10.1073/pnas.98.2.694",
)
NIKIAS_1988 = Paper(
    "Nikias CL, Pan R",
    1988,
    "Time delay estimation in unknown Gaussian spatially correlated noise",
    "IEEE Transactions on Acoustics, Speech, and Signal Processing 36, 1706–1714",
    "10.1109/29.9008",
)
PASCUAL_MARQUI_2007_ELORETA = Paper(
    "Pascual-Marqui RD",
    2007,
    "Discrete, 3D distributed, linear imaging methods of electric neuronal activity. "
    "Part 1: exact, zero error localization",
    "arXiv:0710.3341",
)
PELLEGRINI_2023_ROICONNECT = Paper(
    "Pellegrini F, Delorme A, Nikulin V, Haufe S",
    2023,
    "Identifying good practices for detecting inter-regional linear functional "
    "connectivity from EEG",
    "NeuroImage, 120218",
    "10.1016/j.neuroimage.2023.120218",
    letter="a",
)
PION_TONACHINI_2019 = Paper(
    "Pion-Tonachini L, Kreutz-Delgado K, Makeig S",
    2019,
    "ICLabel: an automated electroencephalographic independent component classifier, "
    "dataset, and website",
    "NeuroImage 198, 181–197",
)
SCHAEFER_2018 = Paper(
    "Schaefer A, Kong R, Gordon EM, et al.",
    2018,
    "Local-global parcellation of the human cerebral cortex from intrinsic functional "
    "connectivity MRI",
    "Cerebral Cortex 28, 3095–3114",
    "10.1093/cercor/bhx179",
)
VAN_VEEN_1997 = Paper(
    "Van Veen BD, van Drongelen W, Yuchtman M, Suzuki A",
    1997,
    "Localization of brain electrical activity via linearly constrained minimum "
    "variance spatial filtering",
    "IEEE Transactions on Biomedical Engineering 44, 867–880",
    "10.1109/10.623056",
)
WIPF_2010 = Paper(
    "Wipf DP, Owen JP, Attias HT, Sekihara K, Nagarajan SS",
    2010,
    "Robust Bayesian estimation of the location, orientation, and time course of "
    "multiple correlated neural sources using MEG",
    "NeuroImage 49, 641–655",
    "10.1016/j.neuroimage.2009.06.083",
)
YEO_2011 = Paper(
    "Yeo BTT, Krienen FM, Sepulcre J, et al.",
    2011,
    "The organization of the human cerebral cortex estimated by intrinsic functional "
    "connectivity",
    "Journal of Neurophysiology 106, 1125–1165",
    "10.1152/jn.00338.2011",
)
