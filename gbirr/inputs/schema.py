"""Prints the config's JSON schema, which editors use to complete and check keys."""

import json

from gbirr.inputs.config import whole_config

if __name__ == "__main__":
    print(json.dumps(whole_config().model_json_schema(), indent=1))
