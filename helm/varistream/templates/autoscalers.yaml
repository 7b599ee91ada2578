{{- range $component := without (include "varistream.deployments" . | fromJsonArray) "coordinator" }}
{{- with (get $.Values (include "varistream.key" $component)).autoscaling }}
{{- if .enabled }}
{{- if gt (int .minReplicas) (int .maxReplicas) }}
{{- fail (printf "%s.autoscaling.minReplicas is above its maxReplicas." $component) }}
{{- end }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "varistream.metadata" (dict "root" $ "component" $component) | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: "{{ include "varistream.name" $ }}-{{ $component }}" }
  minReplicas: {{ int .minReplicas }}
  maxReplicas: {{ int .maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ int .targetCpuPercent }} }
  {{- if ne $component "scorer" }}
  {{- /* Every change pauses the whole consumer group for a rebalance. */}}
  behavior:
    scaleUp: { stabilizationWindowSeconds: 120 }
    scaleDown: { stabilizationWindowSeconds: 600 }
  {{- end }}
{{- end }}
{{- end }}
{{- end }}
