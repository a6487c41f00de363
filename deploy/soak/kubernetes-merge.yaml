# Apply this once the Job in kubernetes.yaml has ended. `kubectl logs job/l3dpf-soak-merge` then shows the result.
apiVersion: batch/v1
kind: Job
metadata:
  name: l3dpf-soak-merge
spec:
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: merge
          image: l3dpf
          workingDir: /results
          command: [sh, -euc, "exec l3dpf soak merge shard-*.json --out soak.json"]
          volumeMounts:
            - { name: results, mountPath: /results }
      volumes:
        - name: results
          persistentVolumeClaim: { claimName: l3dpf-soak }
