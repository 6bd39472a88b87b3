"""What the model that ships knows: the activities at each place."""

from pathlib import Path

READY_FILE = Path(__file__).with_name("ready.model")
ACTIVITIES_AT = {
    "thigh": ("sedentary", "standing", "walking", "running", "cycling", "other"),
    "waist": ("lying", "stationary", "walking", "running", "cycling", "other"),
    "wrist": ("stationary", "walking", "running", "other"),
    None: ("stationary", "walking", "running", "other"),
}
ANYWHERE = "anywhere"
"""Names the network for a place that cannot be told."""
