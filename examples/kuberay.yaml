# A RayCluster for KubeRay. It has not been run on Kubernetes; docs/clusters.md says what it needs.
# The annotation makes KubeRay run these commands in place of `ray start`.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: routerace
spec:
  headGroupSpec:
    rayStartParams: {}
    template:
      metadata:
        annotations:
          ray.io/overwrite-container-cmd: "true"
      spec:
        containers:
          - name: head
            image: registry.example.org/routerace:latest
            command: [routerace, node, --head, --cpus=0, --interface=eth0]
            env: &token
              - name: RAY_AUTH_MODE
                value: token
              - name: RAY_AUTH_TOKEN
                valueFrom:
                  secretKeyRef: { name: routerace-token, key: token }
            ports:
              - { name: gcs-server, containerPort: 6379 }
            # KubeRay's own probes ask the dashboard, which these nodes do not start.
            readinessProbe: &listening
              tcpSocket: { port: 6379 }
              initialDelaySeconds: 10
            livenessProbe: *listening
            resources:
              requests: &head-size { cpu: "2", memory: 4Gi }
              limits: *head-size
            volumeMounts:
              - { name: work, mountPath: /data }
        volumes:
          - name: work
            persistentVolumeClaim: { claimName: routerace-work }
  workerGroupSpecs:
    - groupName: workers
      replicas: 4
      minReplicas: 4
      maxReplicas: 4
      rayStartParams: {}
      template:
        metadata:
          annotations:
            ray.io/overwrite-container-cmd: "true"
        spec:
          containers:
            - name: worker
              image: registry.example.org/routerace:latest
              # It takes its cores and its memory from the container's limits.
              command: [routerace, node, "--address=routerace-head-svc:6379", --wait=600]
              env: *token
              # The container ends when its Ray does, so there is nothing more to ask.
              readinessProbe: &running
                exec: { command: ["true"] }
              livenessProbe: *running
              resources:
                requests: &worker-size { cpu: "8", memory: 16Gi }
                limits: *worker-size
