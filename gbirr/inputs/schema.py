"""Prints the config's JSON schema, which editors use to complete and check keys."""

import json

from gbirr.inputs.config import Config

if __name__ == "__main__":
    print(json.dumps(Config.model_json_schema(), indent=1))
