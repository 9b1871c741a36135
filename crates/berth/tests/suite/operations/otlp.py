"""Reads one OTLP request with OpenTelemetry's own definitions, and prints its spans or metrics as JSON."""

import json
import sys

from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import (
    ExportMetricsServiceRequest,
)
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import (
    ExportTraceServiceRequest,
)

body = sys.stdin.buffer.read()
if sys.argv[1] == "traces":
    found = [
        {
            "service": next(it.value.string_value for it in part.resource.attributes if it.key == "service.name"),
            "name": span.name,
            "trace": span.trace_id.hex(),
            "id": span.span_id.hex(),
            "parent": span.parent_span_id.hex(),
        }
        for part in ExportTraceServiceRequest.FromString(body).resource_spans
        for scope in part.scope_spans
        for span in scope.spans
    ]
else:
    found = [
        {"name": metric.name, "kind": metric.WhichOneof("data")}
        for part in ExportMetricsServiceRequest.FromString(body).resource_metrics
        for scope in part.scope_metrics
        for metric in scope.metrics
    ]
print(json.dumps(found))
