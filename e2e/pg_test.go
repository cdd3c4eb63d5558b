package e2e

import (
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

func (d *daemon) pgAddress() string { return d.awaitOutput(`msg=listening .*pg=(\S+)`)[1] }

func TestPostgresPort(t *testing.T) {
	dir := t.TempDir()
	d := serve(t, dir)
	expectRefusal(t, launch(t, "serve", "--data", t.TempDir(), "--http", "127.0.0.1:0", "--pg", d.pgAddress()), d.pgAddress(), "--pg off")

	conn, err := pgx.Connect(t.Context(), "postgres://ann@"+d.pgAddress())
	if err != nil {
		t.Fatal(err)
	}
	for text := range strings.SplitSeq("CREATE TABLE t (n int); INSERT INTO t VALUES (1); BEGIN; INSERT INTO t VALUES (2)", ";") {
		if _, err := conn.Exec(t.Context(), text); err != nil {
			t.Fatal(err)
		}
	}
	if status := d.stop(syscall.SIGTERM); status != 0 {
		t.Errorf("the daemon exited with status %d", status)
	}
	if err := conn.PgConn().WaitForNotification(t.Context()); err == nil || !strings.Contains(err.Error(), "57P01") {
		t.Errorf("the client got %v", err)
	}
	d = serve(t, dir, "--pg", "off")
	if d.expect("SELECT n FROM t", "[[1]]"); d.pgAddress() != "off" {
		t.Errorf("it listens on %s", d.pgAddress())
	}
}
