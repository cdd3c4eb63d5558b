package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
)

// rival is the peer whose ingest rate and size a workload is measured against.
type rival struct {
	name, route string
	flags       []string
	// storedMetric starts the lines of /metrics that count what is stored.
	storedMetric string
}

var (
	victoriaMetricsRival = rival{
		name: victoriaMetrics, route: "/write",
		flags: []string{"-search.disableCache", "-http.connTimeout=0"}, storedMetric: `vm_rows{type="storage/`,
	}
	victoriaLogsRival = rival{
		name: victoriaLogs, route: "/insert/jsonline?_stream_fields=service,host&_time_field=time&_msg_field=message",
		storedMetric: `vl_storage_rows{`,
	}
)

// victoria is a running VictoriaMetrics or VictoriaLogs.
type victoria struct {
	server
	storedMetric string
}

func startRival(ctx context.Context, o *options, r rival, dir string) (*victoria, error) {
	address, err := loopbackAddress(0)
	if err != nil {
		return nil, err
	}
	args := append([]string{"-storageDataPath", dir, "-httpListenAddr", address, "-retentionPeriod=100y"}, r.flags...)
	cmd := child(ctx, o.threads, o.program(goPeers[r.name]), args...)
	v := &victoria{server{name: r.name, address: address, logPath: dir + ".log", cmd: cmd}, r.storedMetric}
	return v, v.start(ctx, "/health")
}

func (v *victoria) settle(ctx context.Context, w *workload) (float64, error) {
	for _, route := range []string{"/internal/force_flush", "/internal/force_merge"} {
		if _, err := v.call(ctx, route, "now"); err != nil {
			return 0, fmt.Errorf("%s: %w", route, err)
		}
	}
	// The merge runs in the background, and only the log tells its end from its not having begun.
	var logErr error
	err := v.await(ctx, func() bool {
		var output []byte
		if output, logErr = os.ReadFile(v.logPath); bytes.Contains(output, []byte("error in forced merge")) {
			logErr = fmt.Errorf("the forced merge failed; see %s", v.logPath)
		}
		return logErr != nil || bytes.Contains(output, []byte(`forced merge for partition_prefix="" has been successfully finished`))
	})
	if err != nil {
		return 0, err
	}
	if logErr != nil {
		return 0, logErr
	}
	stored, err := v.stored(ctx)
	return stored / float64(w.storedPerRow), err
}

func (v *victoria) stored(ctx context.Context) (sum float64, err error) {
	metrics, err := v.call(ctx, "/metrics", "")
	if err != nil {
		return 0, err
	}
	for line := range strings.Lines(string(metrics)) {
		if strings.HasPrefix(line, v.storedMetric) {
			_, value, _ := strings.Cut(strings.TrimSpace(line), "} ")
			n, err := strconv.ParseFloat(value, 64)
			if err != nil {
				return 0, err
			}
			sum += n
		}
	}
	return sum, nil
}
