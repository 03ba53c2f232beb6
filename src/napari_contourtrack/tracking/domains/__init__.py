"""What only hearts, storms or cells need. The engine reaches it through `Domain`, and `cells.divisions_among`."""

from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.domains.domain import Domain
from napari_contourtrack.tracking.domains.hearts.domain import Hearts
from napari_contourtrack.tracking.domains.nuclei import Nuclei
from napari_contourtrack.tracking.domains.storms.dissipation import DissipatingClouds
from napari_contourtrack.tracking.domains.storms.domain import Storms


def domain_of(project: Project) -> Domain:
    if project.traits.storms:
        return Storms(project)
    if project.traits.weather and not project.stack.geometry.timeline:
        return DissipatingClouds()
    if project.traits.cells:
        return Nuclei()
    return Hearts() if project.traits.cycle else Domain()
