"""YAML and JSON text, to and from plain data."""

from ripple_prob.io.documents.json_syntax import json_text, parse_json
from ripple_prob.io.documents.yaml_syntax import parse_yaml, yaml_text

__all__ = ["json_text", "parse_json", "parse_yaml", "yaml_text"]
