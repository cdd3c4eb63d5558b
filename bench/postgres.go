package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// nobody is the user that PostgreSQL runs as in place of root, whom it refuses.
const nobody = 65534

// cluster is a running PostgreSQL with a temporary folder.
type cluster struct {
	server
	dir  string
	conn *pgconn.PgConn
}

// postgresProgram finds a program on the PATH, or where Debian puts it.
func postgresProgram(name string) (string, error) {
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); len(found) > 0 {
		return found[len(found)-1], nil
	}
	return exec.LookPath(name)
}

func startPostgres(ctx context.Context, o *options) (_ *cluster, err error) {
	c := &cluster{server: server{name: postgres, logPath: filepath.Join(o.dir, "postgres.log")}}
	if c.address, err = loopbackAddress(0); err != nil {
		return nil, err
	}
	if c.dir, err = os.MkdirTemp("", "ingestd-bench-postgres"); err != nil {
		return nil, err
	}
	if err := c.boot(ctx, o); err != nil {
		return nil, errors.Join(err, os.RemoveAll(c.dir))
	}
	return c, nil
}

func (c *cluster) boot(ctx context.Context, o *options) error {
	initdb, err := c.command(ctx, "initdb", "--username=bench", "--auth=trust", "--locale=C", "--encoding=UTF8", "--no-sync")
	if err != nil {
		return err
	}
	if output, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w: %s", err, output)
	}
	host, port, err := net.SplitHostPort(c.address)
	if err != nil {
		return err
	}
	// The whole table fits the buffers, and the leader is one of the threads.
	c.cmd, err = c.command(ctx, "postgres", "-h", host, "-p", port, "-k", "", "-c", "shared_buffers=2GB", "-c", "max_wal_size=4GB",
		"-c", "timezone=UTC", "-c", "jit=off", "-c", fmt.Sprint("max_parallel_workers_per_gather=", o.threads-1))
	if err != nil {
		return err
	}
	return c.startUntil(ctx, func() (err error) {
		c.conn, err = pgconn.Connect(ctx, "postgres://bench@"+c.address+"/postgres?sslmode=disable")
		return err
	})
}

func (c *cluster) command(ctx context.Context, name string, args ...string) (*exec.Cmd, error) {
	program, err := postgresProgram(name)
	if err != nil {
		return nil, err
	}
	cmd := child(ctx, 1, program, append([]string{"-D", c.dir}, args...)...)
	if cmd.Dir = c.dir; os.Geteuid() != 0 {
		return cmd, nil
	}
	cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	return cmd, os.Chown(c.dir, nobody, nobody)
}

// load makes the workload's table, and returns its bytes.
func (c *cluster) load(ctx context.Context, w *workload, d *dataset) (float64, error) {
	rows, err := os.Open(d.csv())
	if err != nil {
		return 0, err
	}
	if _, err = c.time(ctx, w.declaration); err == nil {
		_, err = c.conn.CopyFrom(ctx, rows, "COPY "+w.table+" FROM STDIN (FORMAT csv)")
	}
	err = errors.Join(err, rows.Close())
	for _, sql := range []string{"VACUUM (FREEZE, ANALYZE)", "CHECKPOINT"} {
		if err == nil {
			_, err = c.time(ctx, sql)
		}
	}
	if err != nil {
		return 0, err
	}
	size, err := c.answer(ctx, "SELECT pg_total_relation_size('"+w.table+"')")
	if err != nil {
		return 0, err
	}
	return size.number()
}

// answer takes whatever reads as a JSON number for one.
func (c *cluster) answer(ctx context.Context, sql string) (rows answer, err error) {
	result := c.conn.ExecParams(ctx, sql, nil, nil, nil, nil).Read()
	for _, values := range result.Rows {
		row := make([]any, len(values))
		for i, value := range values {
			if value != nil && json.Unmarshal(value, &row[i]) != nil {
				row[i] = respellTime(strings.TrimSuffix(string(value), "+00"))
			}
		}
		rows = append(rows, row)
	}
	return rows, result.Err
}

func (c *cluster) time(ctx context.Context, sql string) (time.Duration, error) {
	start := time.Now()
	err := c.conn.Exec(ctx, sql).Close()
	return time.Since(start), err
}

func (c *cluster) stop() error {
	return errors.Join(c.conn.Close(context.Background()), c.server.stop(), os.RemoveAll(c.dir))
}
