package wal

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/vfs"
)

func TestSalvageLosesOnlyTheDamagedRecord(t *testing.T) {
	fs := vfs.NewMem()
	l := expect(t, fs, 1)
	must(t, errors.Join(add(l, "a"), add(l, "b", "c"), add(l, "d")))
	outcomes := []string{"abcd []", "bcd [{1 1}]", "acd [{2 2}]", "abd [{3 3}]", "abc []"} // the last is a torn end
	for at := range int(l.Bytes()) {
		var kept []byte
		gaps, err := Salvage(edit(t, fs, func(b []byte) []byte { b[at] ^= 4; return b }), "wal", Recovery{
			Start: 1, Replay: func(_ LSN, record []byte) error { kept = append(kept, record...); return nil },
		})
		want := outcomes[max(at-fileHeaderBytes+frameBytes+1, 0)/(frameBytes+1)]
		if got := fmt.Sprint(string(kept), " ", gaps); err != nil || got != want {
			t.Fatalf("byte %d flipped: %s (%v), want %s", at, got, err, want)
		}
	}
}

func TestACutIsLogged(t *testing.T) {
	fs := vfs.NewMem()
	must(t, add(expect(t, fs, 1), "a"))
	var logged strings.Builder
	_, err := Open(edit(t, fs, func(b []byte) []byte { return b[:len(b)-1] }), "wal", Recovery{Start: 1, Logger: slog.New(slog.NewTextHandler(&logged, nil))})
	if must(t, err); !strings.Contains(logged.String(), "record=1 file=wal/0000000000000001.wal offset=28") {
		t.Errorf("logged %q", &logged)
	}
}
