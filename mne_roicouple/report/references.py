"""The papers that a methods paragraph cites."""

import re
import unicodedata

# By their citation in the table of methods: authors, title, where, and DOI if known
REFERENCES = {
    "Baccalá and Sameshima (2001)": (
        "Baccalá LA, Sameshima K",
        "Partial directed coherence: a new concept in neural structure determination",
        "Biological Cybernetics 84, 463–474",
        "10.1007/PL00007990",
    ),
    "Benjamini and Hochberg (1995)": (
        "Benjamini Y, Hochberg Y",
        "Controlling the false discovery rate: a practical and powerful approach to "
        "multiple testing",
        "Journal of the Royal Statistical Society B 57, 289–300",
        "10.2307/2346101",
    ),
    "Canolty et al. (2006)": (
        "Canolty RT, Edwards E, Dalal SS, et al.",
        "High gamma power is phase-locked to theta oscillations in human neocortex",
        "Science 313, 1626–1628",
        "10.1126/science.1128115",
    ),
    "Colclough et al. (2015)": (
        "Colclough GL, Brookes MJ, Smith SM, Woolrich MW",
        "A symmetric multivariate leakage correction for MEG connectomes",
        "NeuroImage 117, 439–448",
        "10.1016/j.neuroimage.2015.03.071",
    ),
    "Desikan et al. (2006)": (
        "Desikan RS, Ségonne F, Fischl B, et al.",
        "An automated labeling system for subdividing the human cerebral cortex on MRI "
        "scans into gyral based regions of interest",
        "NeuroImage 31, 968–980",
        "",
    ),
    "Ewald et al. (2012)": (
        "Ewald A, Marzetti L, Zappasodi F, Meinecke FC, Nolte G",
        "Estimating true brain connectivity from EEG/MEG data invariant to linear and "
        "static transformations in sensor space",
        "NeuroImage 60, 476–488",
        "10.1016/j.neuroimage.2011.11.084",
    ),
    "Geweke (1982)": (
        "Geweke J",
        "Measurement of linear dependence and feedback between multiple time series",
        "Journal of the American Statistical Association 77, 304–313",
        "",
    ),
    "Giehl et al. (2021)": (
        "Giehl J, Noury N, Siegel M",
        "Dissociating harmonic and non-harmonic phase-amplitude coupling in the human "
        "brain",
        "NeuroImage 227, 117648",
        "10.1016/j.neuroimage.2020.117648",
    ),
    "Gramfort et al. (2013)": (
        "Gramfort A, Luessi M, Larson E, et al.",
        "MEG and EEG data analysis with MNE-Python",
        "Frontiers in Neuroscience 7, 267",
        "10.3389/fnins.2013.00267",
    ),
    "Gross et al. (2001)": (
        "Gross J, Kujala J, Hämäläinen M, Timmermann L, Schnitzler A, Salmelin R",
        "Dynamic imaging of coherent sources: studying neural interactions in the "
        "human brain",
        "Proceedings of the National Academy of Sciences 98, 694–699",
        "10.1073/pnas.98.2.694",
    ),
    "Haufe et al. (2013)": (
        "Haufe S, Nikulin VV, Müller KR, Nolte G",
        "A critical assessment of connectivity measures for EEG data: a simulation "
        "study",
        "NeuroImage 64, 120–133",
        "10.1016/j.neuroimage.2012.09.036",
    ),
    "Hipp et al. (2012)": (
        "Hipp JF, Hawellek DJ, Corbetta M, Siegel M, Engel AK",
        "Large-scale cortical correlation structure of spontaneous oscillatory "
        "activity",
        "Nature Neuroscience 15, 884–890",
        "",
    ),
    "Jurhar et al. (2025)": (
        "Jurhar T, Pellegrini F, Nuñes del Toro AI, Stephani T, Nolte G, Haufe S",
        "Estimating time delays between signals under mixed noise influence with novel "
        "cross- and bispectral methods",
        "arXiv",
        "10.48550/arXiv.2502.17474",
    ),
    "Kamiński and Blinowska (1991)": (
        "Kamiński MJ, Blinowska KJ",
        "A new method of the description of the information flow in the brain "
        "structures",
        "Biological Cybernetics 65, 203–210",
        "10.1007/BF00198091",
    ),
    "Nikias and Pan (1988)": (
        "Nikias CL, Pan R",
        "Time delay estimation in unknown Gaussian spatially correlated noise",
        "IEEE Transactions on Acoustics, Speech, and Signal Processing 36, 1706–1714",
        "10.1109/29.9008",
    ),
    "Nolte et al. (2004)": (
        "Nolte G, Bai O, Wheaton L, Mari Z, Vorbach S, Hallett M",
        "Identifying true brain interaction from EEG data using the imaginary part of "
        "coherency",
        "Clinical Neurophysiology 115, 2292–2307",
        "",
    ),
    "Özkurt and Schnitzler (2011)": (
        "Özkurt TE, Schnitzler A",
        "A critical note on the definition of phase-amplitude cross-frequency coupling",
        "Journal of Neuroscience Methods 201, 438–443",
        "",
    ),
    "Pascual-Marqui (2007)": (
        "Pascual-Marqui RD",
        "Discrete, 3D distributed, linear imaging methods of electric neuronal "
        "activity. Part 1: exact, zero error localization",
        "arXiv:0710.3341",
        "",
    ),
    "Pellegrini et al. (2023a)": (
        "Pellegrini F, Delorme A, Nikulin V, Haufe S",
        "Identifying good practices for detecting inter-regional linear functional "
        "connectivity from EEG",
        "NeuroImage, 120218",
        "10.1016/j.neuroimage.2023.120218",
    ),
    "Pellegrini et al. (2023b)": (
        "Pellegrini F, Nguyen TD, Herrera T, Nikulin V, Nolte G, Haufe S",
        "Distinguishing between- from within-site phase-amplitude coupling using "
        "antisymmetrized bispectra",
        "bioRxiv",
        "10.1101/2023.10.26.564193",
    ),
    "Siems and Siegel (2020)": (
        "Siems M, Siegel M",
        "Dissociated neuronal phase- and amplitude-coupling patterns in the human "
        "brain",
        "NeuroImage 209, 116538",
        "10.1016/j.neuroimage.2020.116538",
    ),
    "Tort et al. (2010)": (
        "Tort ABL, Komorowski R, Eichenbaum H, Kopell N",
        "Measuring phase-amplitude coupling between neuronal oscillations of different "
        "frequencies",
        "Journal of Neurophysiology 104, 1195–1210",
        "10.1152/jn.00106.2010",
    ),
    "Van Veen et al. (1997)": (
        "Van Veen BD, van Drongelen W, Yuchtman M, Suzuki A",
        "Localization of brain electrical activity via linearly constrained minimum "
        "variance spatial filtering",
        "IEEE Transactions on Biomedical Engineering 44, 867–880",
        "10.1109/10.623056",
    ),
    "Vinck et al. (2011)": (
        "Vinck M, Oostenveld R, van Wingerden M, Battaglia F, Pennartz CMA",
        "An improved index of phase-synchronization for electrophysiological data in "
        "the presence of volume-conduction, noise and sample-size bias",
        "NeuroImage 55, 1548–1565",
        "10.1016/j.neuroimage.2011.01.055",
    ),
    "Wipf et al. (2010)": (
        "Wipf DP, Owen JP, Attias HT, Sekihara K, Nagarajan SS",
        "Robust Bayesian estimation of the location, orientation, and time course of "
        "multiple correlated neural sources using MEG",
        "NeuroImage 49, 641–655",
        "10.1016/j.neuroimage.2009.06.083",
    ),
    "Zandvoort and Nolte (2021)": (
        "Zandvoort CS, Nolte G",
        "Defining the filter parameters for phase-amplitude coupling from a bispectral "
        "point of view",
        "Journal of Neuroscience Methods 350, 109032",
        "10.1016/j.jneumeth.2020.109032",
    ),
}


def cite(paper: str) -> str:
    """Turn "Geweke (1982)" into its form within brackets, "Geweke, 1982"."""
    return re.sub(r" \((\w+)\)$", r", \1", paper)


def with_references(text: str) -> tuple[str, list[str]]:
    """Return a text with the entries of the papers that it cites, in their order."""
    entries = []
    for paper in sorted(REFERENCES, key=lambda p: unicodedata.normalize("NFD", p)):
        if cite(paper) in text:
            authors, title, where, doi = REFERENCES[paper]
            link = f" https://doi.org/{doi}" if doi else ""
            entries.append(
                f"{authors} {paper[paper.index('(') :]}. {title}. {where}.{link}"
            )
    if "Pellegrini et al., 2023b" not in text:  # a letter only tells two papers apart
        text = text.replace("Pellegrini et al., 2023a", "Pellegrini et al., 2023")
        entries = [entry.replace("(2023a)", "(2023)") for entry in entries]
    return text, entries
