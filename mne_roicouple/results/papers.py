"""The papers of the measures, each with its full reference."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from string import ascii_lowercase
from unicodedata import normalize


@dataclass(frozen=True)
class Paper:
    """A publication. Two with the same authors and year are still two."""

    authors: str  # such as "Baccalá LA, Sameshima K", with ", et al." if cut short
    year: int
    title: str
    journal: str  # with volume and pages
    doi: str = ""
    letter: str = ""  # tells it from another of its authors and year in the manual

    @property
    def short_authors(self) -> str:
        """The authors as a text cites them, such as "Nolte et al."."""
        surnames = [author.rsplit(" ", 1)[0] for author in self.authors.split(", ")]
        if len(surnames) > 2 or self.authors.endswith("et al."):
            return f"{surnames[0]} et al."
        return " and ".join(surnames)

    def __str__(self) -> str:
        return f"{self.short_authors} ({self.year}{self.letter})"

    def entry(self, year: str) -> str:
        """Return the line of a reference list, given the year from `year_labels`."""
        text = f"{self.authors} ({year}). {self.title}. {self.journal}."
        if self.doi:
            text += f" https://doi.org/{self.doi}"
        return text


def year_labels(papers: Iterable[Paper]) -> dict[Paper, str]:
    """Return the year of each cited paper, in the order of a reference list.

    Papers that would be cited alike get a letter: "2023a" and "2023b".
    """

    def order(paper: Paper) -> tuple[str, int, str, str]:
        authors = normalize("NFD", paper.short_authors)  # Ö sorts with O
        return authors, paper.year, paper.letter, paper.title

    ordered = sorted(set(papers), key=order)
    cited_as = [(paper.short_authors, paper.year) for paper in ordered]
    counts = Counter(cited_as)
    labels = {}
    for position, (paper, key) in enumerate(zip(ordered, cited_as)):
        labels[paper] = str(paper.year)
        if counts[key] > 1:
            labels[paper] += ascii_lowercase[position - cited_as.index(key)]
    return labels


BACCALA_2001 = Paper(
    "Baccalá LA, Sameshima K",
    2001,
    "Partial directed coherence: a new concept in neural structure determination",
    "Biological Cybernetics 84, 463–474",
    "10.1007/PL00007990",
)
BRUNA_2018 = Paper(
    "Bruña R, Maestú F, Pereda E",
    2018,
    "Phase locking value revisited: teaching new tricks to an old dog",
    "Journal of Neural Engineering 15, 056011",
    "10.1088/1741-2552/aacfe4",
)
CANOLTY_2006 = Paper(
    "Canolty RT, Edwards E, Dalal SS, et al.",
    2006,
    "High gamma power is phase-locked to theta oscillations in human neocortex",
    "Science 313, 1626–1628",
    "10.1126/science.1128115",
)
COLCLOUGH_2015 = Paper(
    "Colclough GL, Brookes MJ, Smith SM, Woolrich MW",
    2015,
    "A symmetric multivariate leakage correction for MEG connectomes",
    "NeuroImage 117, 439–448",
    "10.1016/j.neuroimage.2015.03.071",
)
EWALD_2012 = Paper(
    "Ewald A, Marzetti L, Zappasodi F, Meinecke FC, Nolte G",
    2012,
    "Estimating true brain connectivity from EEG/MEG data invariant to linear and "
    "static transformations in sensor space",
    "NeuroImage 60, 476–488",
    "10.1016/j.neuroimage.2011.11.084",
)
GEWEKE_1982 = Paper(
    "Geweke J",
    1982,
    "Measurement of linear dependence and feedback between multiple time series",
    "Journal of the American Statistical Association 77, 304–313",
)
GIEHL_2021 = Paper(
    "Giehl J, Noury N, Siegel M",
    2021,
    "Dissociating harmonic and non-harmonic phase-amplitude coupling in the human "
    "brain",
    "NeuroImage 227, 117648",
    "10.1016/j.neuroimage.2020.117648",
)
HAUFE_2013 = Paper(
    "Haufe S, Nikulin VV, Müller KR, Nolte G",
    2013,
    "A critical assessment of connectivity measures for EEG data: a simulation study",
    "NeuroImage 64, 120–133",
    "10.1016/j.neuroimage.2012.09.036",
)
HIPP_2012 = Paper(
    "Hipp JF, Hawellek DJ, Corbetta M, Siegel M, Engel AK",
    2012,
    "Large-scale cortical correlation structure of spontaneous oscillatory activity",
    "Nature Neuroscience 15, 884–890",
)
JURHAR_2025 = Paper(
    "Jurhar T, Pellegrini F, Nuñes del Toro AI, Stephani T, Nolte G, Haufe S",
    2025,
    "Estimating time delays between signals under mixed noise influence with novel "
    "cross- and bispectral methods",
    "arXiv",
    "10.48550/arXiv.2502.17474",
)
KAMINSKI_1991 = Paper(
    "Kamiński MJ, Blinowska KJ",
    1991,
    "A new method of the description of the information flow in the brain structures",
    "Biological Cybernetics 65, 203–210",
    "10.1007/BF00198091",
)
LACHAUX_1999 = Paper(
    "Lachaux JP, Rodriguez E, Martinerie J, Varela FJ",
    1999,
    "Measuring phase synchrony in brain signals",
    "Human Brain Mapping 8, 194–208",
)
NOLTE_2004 = Paper(
    "Nolte G, Bai O, Wheaton L, Mari Z, Vorbach S, Hallett M",
    2004,
    "Identifying true brain interaction from EEG data using the imaginary part of "
    "coherency",
    "Clinical Neurophysiology 115, 2292–2307",
)
NOLTE_2008 = Paper(
    "Nolte G, Ziehe A, Nikulin VV, et al.",
    2008,
    "Robustly estimating the flow direction of information in complex physical systems",
    "Physical Review Letters 100, 234101",
    "10.1103/PhysRevLett.100.234101",
)
OZKURT_2011 = Paper(
    "Özkurt TE, Schnitzler A",
    2011,
    "A critical note on the definition of phase-amplitude cross-frequency coupling",
    "Journal of Neuroscience Methods 201, 438–443",
)
PASCUAL_MARQUI_2007_LAGGED = Paper(
    "Pascual-Marqui RD",
    2007,
    "Instantaneous and lagged measurements of linear and nonlinear dependence between "
    "groups of multivariate time series: frequency decomposition",
    "arXiv:0711.1455",
)
PELLEGRINI_2023_PAC = Paper(
    "Pellegrini F, Nguyen TD, Herrera T, Nikulin V, Nolte G, Haufe S",
    2023,
    "Distinguishing between- from within-site phase-amplitude coupling using "
    "antisymmetrized bispectra",
    "bioRxiv",
    "10.1101/2023.10.26.564193",
    letter="b",
)
SIEMS_2020 = Paper(
    "Siems M, Siegel M",
    2020,
    "Dissociated neuronal phase- and amplitude-coupling patterns in the human brain",
    "NeuroImage 209, 116538",
    "10.1016/j.neuroimage.2020.116538",
)
STAM_2007 = Paper(
    "Stam CJ, Nolte G, Daffertshofer A",
    2007,
    "Phase lag index: assessment of functional connectivity from multi channel EEG and "
    "MEG with diminished bias from common sources",
    "Human Brain Mapping 28, 1178–1193",
    "10.1002/hbm.20346",
)
STAM_2012 = Paper(
    "Stam CJ, van Straaten ECW",
    2012,
    "Go with the flow: use of a directed phase lag index (dPLI) to characterize "
    "patterns of phase relations in a large-scale model of brain dynamics",
    "NeuroImage 62, 1415–1428",
    "10.1016/j.neuroimage.2012.05.050",
)
TORT_2010 = Paper(
    "Tort ABL, Komorowski R, Eichenbaum H, Kopell N",
    2010,
    "Measuring phase-amplitude coupling between neuronal oscillations of different "
    "frequencies",
    "Journal of Neurophysiology 104, 1195–1210",
    "10.1152/jn.00106.2010",
)
VINCK_2010 = Paper(
    "Vinck M, van Wingerden M, Womelsdorf T, Fries P, Pennartz CMA",
    2010,
    "The pairwise phase consistency: a bias-free measure of rhythmic neuronal "
    "synchronization",
    "NeuroImage 51, 112–122",
    "10.1016/j.neuroimage.2010.01.073",
)
VINCK_2011 = Paper(
    "Vinck M, Oostenveld R, van Wingerden M, Battaglia F, Pennartz CMA",
    2011,
    "An improved index of phase-synchronization for electrophysiological data in the "
    "presence of volume-conduction, noise and sample-size bias",
    "NeuroImage 55, 1548–1565",
    "10.1016/j.neuroimage.2011.01.055",
)
ZANDVOORT_2021 = Paper(
    "Zandvoort CS, Nolte G",
    2021,
    "Defining the filter parameters for phase-amplitude coupling from a bispectral "
    "point of view",
    "Journal of Neuroscience Methods 350, 109032",
    "10.1016/j.jneumeth.2020.109032",
)
