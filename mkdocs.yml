site_name: napari-contourtrack
site_description: Draw one outline and track it through an image stack.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
hooks: [scripts/docs_settings.py]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Start here: index.md
  - A first result: [tutorials/mri.md, tutorials/cells.md, tutorials/heart.md, tutorials/video.md, tutorials/storm.md, tutorials/study.md]
  - Outline, check and measure: [napari.md, three-views.md, mending.md, uncertainty.md, measuring.md, choosing.md]
  - Your kind of data: [cells.md, volumes.md, hearts.md, storms.md, clouds.md, maps.md]
  - Many or large stacks: [studies.md, learning.md, new-frames.md, big-stacks.md]
  - Reference:
      - command-line.md
      - api.md
      - formats-in.md
      - outlines-in.md
      - formats-out.md
      - saved-formats.md
      - limits.md
      - benchmarks.md
      - benchmark-data.md
      - changelog.md
  - How it works:
      - Overview: how-it-works.md
      - network.md
      - methods/adaptive.md
      - methods/sam2.md
      - methods/level-set-prior.md
      - methods/level-set-flow.md
      - methods/spline-cues.md
      - methods/spline-metropolis.md
      - methods/spline-condensation.md
  - Contributing: [architecture.md, adding-a-method.md]
