"""Cloud systems beside those of tobac, on fourteen hours of infrared over the Sahel."""

import logging
import time
import warnings

import numpy as np
import pandas as pd
import xarray as xr

import napari_contourtrack as ct
from benchmarks.scoring.cases import FILES

KELVIN, LEAST_KM2, FASTEST_M_PER_S = 235, 1000, 20


def with_tobac(stack: ct.Stack, kelvin: np.ndarray, pixel_km2: float) -> tuple[np.ndarray, pd.DataFrame]:
    """Each pixel's cell, and the features. Smoothing is switched off, so that both start from the same pixels."""
    import tobac

    field = xr.DataArray(kelvin, {"time": stack.times.astype("M8[ns]")}, ("time", "y", "x"))
    field = field.assign_coords(y=np.arange(kelvin.shape[1]), x=np.arange(kelvin.shape[2]))
    metres, limit = 1000 * np.sqrt(pixel_km2), KELVIN - 0.01  # tobac takes in the threshold itself
    features = tobac.feature_detection_multithreshold(
        field, metres, [limit], target="minimum", sigma_threshold=0, n_min_threshold=int(LEAST_KM2 / pixel_km2)
    )
    masks, features = tobac.segmentation_2D(features, field, metres, limit, target="minimum")
    features = tobac.linking_trackpy(features, field, 3600, metres, v_max=FASTEST_M_PER_S, method_linking="predict")
    cells = np.zeros(features["feature"].max() + 1, int)
    cells[features["feature"]] = features["cell"]
    merged = tobac.merge_split.merge_split_MEST(features, metres)
    features["track"] = merged["feature_parent_track_id"].to_numpy()
    return cells[masks.to_numpy().clip(0)], features


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.INFO)
    stack = ct.open_stack(FILES / "merg_netcdf")
    kelvin = np.asarray(stack.data)
    pixel_km2 = stack.geo.pixel_km2(0, [np.divide(kelvin.shape[1:], 2)])[0]
    for _ in range(2):  # the first round imports and compiles
        start = time.process_time()
        result = ct.cloud_systems(stack, colder_than=KELVIN, least_area=LEAST_KM2)
        ours, middle = np.asarray(result.labels), time.process_time()
        theirs, features = with_tobac(stack, kelvin, pixel_km2)
        seconds = middle - start, time.process_time() - middle

    rows = result.table.query("area > 0")[["frame", "object", "area_km2"]]
    rows["tobac"] = [np.bincount(theirs[t][ours[t] == obj]).argmax() for t, obj, _ in rows.itertuples(index=False)]
    print(rows.groupby(["object", "tobac"])["frame"].agg(["min", "max"]).to_string())
    print(f"outlines: ours {len(rows)}, tobac {len(features)}")
    print(f"tracks: ours {rows['object'].nunique()}, tobac {features['cell'].nunique()}")
    print(f"tobac's tracks after merge_split_MEST: {features['track'].nunique()}")
    print(f"our events:\n{result.events.to_string(index=False)}")
    print(f"IoU of all cloud: {((ours > 0) & (theirs > 0)).sum() / ((ours > 0) | (theirs > 0)).sum():.3f}")
    print("CPU seconds: ours {:.2f}, tobac {:.2f}".format(*seconds))
