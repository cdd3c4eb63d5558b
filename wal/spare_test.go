package wal

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ingestd/ingestd/internal/vfs"
)

func spareNames(t *testing.T, fs vfs.FS) []string {
	t.Helper()
	names, err := fs.List("wal")
	must(t, err)
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, spareSuffix) })
}

// busyLog has small files, and a spare for the next of them.
func busyLog(t *testing.T, fs *vfs.Mem) *Log {
	l := expect(t, fs, 1)
	l.rotateAt = 2000
	must(t, errors.Join(add(l, strings.Repeat("a", 3000)), add(l, strings.Repeat("b", 3000)), l.Trim(2)))
	if len(spareNames(t, fs)) != 1 {
		t.Fatal("the first file was not kept")
	}
	return l
}

func TestAPowerCutAtAnyStepOfReuseLosesNothing(t *testing.T) {
	fs, random := vfs.NewMem(), rand.New(rand.NewPCG(2, 2))
	l := expect(t, fs, 1)
	l.rotateAt = 4000
	var acknowledged, pending []string // as open spells them
	start, reuses := LSN(1), 0
	fs.SetHook(func(op vfs.Op, path string) error {
		if op == vfs.OpCreate && strings.HasSuffix(path, spareSuffix) {
			reuses++
		}
		for _, r := range []*rand.Rand{nil, random, random, random} {
			_, got, err := open(fs.Crash(r), start, LSN(len(acknowledged)))
			want := slices.Concat(acknowledged, pending)[start-1:]
			if must(t, err); len(got) > len(want) || !slices.Equal(got, want[:len(got)]) {
				t.Fatalf("before %s of %s: replayed %q, want a start of %q", op, path, got, want)
			}
		}
		if op == vfs.OpSync && random.IntN(25) == 0 {
			return syscall.EIO
		}
		return nil
	})
	for range 400 {
		var group []string
		for range 1 + random.IntN(3) {
			record := fmt.Sprintf("%05d", random.IntN(1e5)) + strings.Repeat("x", random.IntN(700))
			group, pending = append(group, record), append(pending, fmt.Sprintf("%d:%.5s", len(acknowledged)+len(pending)+1, record))
		}
		if add(l, group...) == nil {
			acknowledged = append(acknowledged, pending...)
		}
		for l.Repair() != nil {
			continue
		}
		if pending = nil; random.IntN(8) == 0 && len(acknowledged) > 0 {
			start = max(start, LSN(len(acknowledged)-random.IntN(min(len(acknowledged), 4))))
			must(t, l.Trim(start))
		}
	}
	if reuses < 20 {
		t.Errorf("only %d files were reused", reuses)
	}
}

func TestLeftoversAreNoTornEndButDamageIs(t *testing.T) {
	fs := vfs.NewMem()
	l := busyLog(t, fs)
	must(t, errors.Join(add(l, "c"), add(l, "d")))
	warnings := func(fs vfs.FS) string {
		var out bytes.Buffer
		must(t, Read(fs, "wal", Recovery{Start: 2, Replay: func(LSN, []byte) error { return nil }, Logger: slog.New(slog.NewTextHandler(&out, nil))}))
		return out.String()
	}
	if got := warnings(fs); got != "" {
		t.Errorf("a sound file: %s", got)
	}
	expect(t, fs.Crash(nil), 2, "2:bbbbb", "3:c", "4:d")
	f, err := fs.Reuse("wal/0000000000000003.wal")
	must(t, err)
	_, err = f.WriteAt(make([]byte, 100), fileHeaderBytes+frameBytes+1)
	if must(t, err); !strings.Contains(warnings(fs), "record=4") {
		t.Errorf("the last record is zeroed: %q", warnings(fs))
	}
}

func TestSparesGoOnceTheLogIsQuiet(t *testing.T) {
	for name, quieten := range map[string]func(*Log, *vfs.Mem) error{
		"emptied":   func(l *Log, _ *vfs.Mem) error { return l.Trim(3) },
		"closed":    func(l *Log, _ *vfs.Mem) error { return l.Close() },
		"unused":    func(l *Log, _ *vfs.Mem) error { time.Sleep(spareLife); return l.Trim(2) },
		"restarted": func(_ *Log, fs *vfs.Mem) error { _, _, err := open(fs, 2, 0); return err },
	} {
		synctest.Test(t, func(t *testing.T) {
			fs := vfs.NewMem()
			if must(t, quieten(busyLog(t, fs), fs)); len(spareNames(t, fs)) > 0 {
				t.Errorf("%s: %q is left", name, spareNames(t, fs))
			}
		})
	}
}
