package faulttest

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/vfs"
)

const diskBytes = 256 << 10

func noise(table string, batch int) step {
	return sqlf("INSERT INTO %s SELECT %d, md5((%d * 100 + i)::text) FROM generate_series(1, 60) i", table, batch, batch)
}

func run(t *testing.T, m *machine, steps ...step) {
	t.Helper()
	for _, s := range steps {
		if err := s.run(m.engine); err != nil {
			t.Fatalf("%.200s: %v", s.name, err)
		}
	}
}

func expectRows(t *testing.T, m *machine, text string, want any) {
	t.Helper()
	if rows, err := query(m.engine, text); err != nil || strings.Join(rows, "; ") != fmt.Sprint(want) {
		t.Errorf("%s\n got %v (%v)\nwant %v", text, rows, err, want)
	}
}

// takeAllSpace is another program on the same disk.
func takeAllSpace(t *testing.T, m *machine) {
	file, err := m.fs.Create("other")
	must(t, err)
	if _, err := file.Write(make([]byte, diskBytes)); !vfs.IsFull(err) {
		t.Fatalf("the disk took it all: %v", err)
	}
}

func expectFull(t *testing.T, m *machine) {
	t.Helper()
	if err := noise("kept", 0).run(m.engine); !isRetryable(err, syscall.ENOSPC) || !isRetryable(m.engine.Ready(), syscall.ENOSPC) {
		t.Fatalf("a write gets %v, and readiness is %v", err, m.engine.Ready())
	}
	expectRows(t, m, "SELECT count(*) FROM kept", 60)
}

func smallMachine(t *testing.T, batches int) *machine {
	disk := blankImage()
	disk.fs.SetCapacity(diskBytes)
	m := newMachine(t, disk)
	t.Cleanup(m.stop)
	must(t, m.start())
	run(t, m, sql("CREATE TABLE kept (batch bigint, noise text); CREATE TABLE bulk (batch bigint, noise text)"), noise("kept", 0))
	for batch := range batches {
		run(t, m, noise("bulk", batch), sql("CHECKPOINT"))
	}
	return m
}

func TestStatementsFreeAFullDisk(t *testing.T) {
	t.Parallel()
	for _, remedy := range []string{"DROP TABLE bulk", "TRUNCATE bulk", "DELETE FROM bulk WHERE batch < 20; VACUUM bulk"} {
		for _, meetsWrite := range []bool{false, true} {
			m := smallMachine(t, 24)
			if takeAllSpace(t, m); meetsWrite {
				expectFull(t, m)
			}
			run(t, m, sql(remedy), noise("kept", 1))
			must(t, m.engine.Ready())
			expectRows(t, m, "SELECT count(*) FROM kept", 120)
		}
	}
}

func TestAWriteThatFillsTheDiskGivesItsSpaceBack(t *testing.T) {
	m := smallMachine(t, 0)
	if err := upload("huge", "", "", `{"x":"`+strings.Repeat("x", diskBytes)+`"}`).run(m.engine); !isRetryable(err, syscall.ENOSPC) {
		t.Errorf("a write larger than the disk: %v", err)
	}
	run(t, m, noise("kept", 1))
}

func TestADaemonStartsOnAFullDiskAndResumes(t *testing.T) {
	before := smallMachine(t, 0)
	want, err := observe(before.engine)
	must(t, err)
	m := newMachine(t, before.kill())
	defer m.stop()
	takeAllSpace(t, m)
	must(t, m.start())
	expectFull(t, m)
	must(t, errors.Join(m.fs.Remove("other"), m.engine.Ready(), restart(t, image{m.fs.Crash(nil), m.kill().catalog}, want)))
	run(t, m, noise("kept", 1))
}

func TestACheckpointOfManyTablesCommitsOnce(t *testing.T) {
	m := smallMachine(t, 0)
	run(t, m, sql("CHECKPOINT"), lines(repeat(12, func(i int) string { return fmt.Sprintf("t%d n=1 %d", i, time.Now().Unix()) })))
	commits := 0
	m.setHook(func(op vfs.Op, path string) error {
		if op == vfs.OpSync && path == catalogName {
			commits++
		}
		return nil
	})
	if run(t, m, sql("CHECKPOINT")); commits != 1 {
		t.Errorf("%d commits", commits)
	}
	expectRows(t, m, "SELECT sum(head_rows), sum(stripes) FROM system.tables", "0 13")
}
