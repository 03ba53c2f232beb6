"""The pretrained SAM 2.1 (Ravi et al., 2024), run by onnxruntime. It is optional, and its weights are not shipped.

The graphs are built here from the published weights, for a picture of any side, so torch is not needed.
"""
