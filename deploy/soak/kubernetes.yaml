# One soak campaign as an indexed Job, for Kubernetes 1.29 or later. Set the image to one with l3dpf on its PATH.
# The shards' results land on a volume that all the pods share, where kubernetes-merge.yaml joins them.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: l3dpf-soak
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 1Gi
---
apiVersion: batch/v1
kind: Job
metadata:
  name: l3dpf-soak
spec:
  completionMode: Indexed
  completions: 16 # the same as SHARDS
  parallelism: 8
  backoffLimitPerIndex: 2
  podFailurePolicy:
    rules:
      # An evicted pod is run again. A violation or a bad argument would only repeat itself.
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget }]
      - action: FailIndex
        onExitCodes: { operator: In, values: [1, 2] }
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: soak
          image: l3dpf
          workingDir: /results
          env:
            - { name: SEED, value: "1" }
            - { name: FAULTS, value: "10000000" }
            - { name: DRIVER, value: reference }
            - { name: SHARDS, value: "16" }
          command:
            - sh
            - -euc
            # Kubernetes counts from 0, and shards count from 1.
            - |
              shard=$((JOB_COMPLETION_INDEX + 1))
              exec l3dpf soak --seed "$SEED" --faults "$FAULTS" --driver "$DRIVER" \
                --shard "$shard/$SHARDS" --jobs 2 --out "shard-$shard.json"
          resources:
            requests: { cpu: "2", memory: 512Mi }
            limits: { memory: 1Gi }
          volumeMounts:
            - { name: results, mountPath: /results }
      volumes:
        - name: results
          persistentVolumeClaim: { claimName: l3dpf-soak }
