// Package lake keeps a daemon's share of every table in object storage, as
// Parquet that other engines read, and holds the segments that have left its disk.
//
// Invariants: a daemon writes and deletes only objects that bear its node's
// name, and only while it alone claims that name. It deletes no object that its
// data folder did not write. No write to a table, no start and no shutdown
// waits for the publishing.
package lake

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/lake/bucket"
)

const (
	firstRetry, lastRetry = time.Second, time.Minute
	// stopPatience is how long Stop waits for a call that cannot be cancelled, such as one to a hung mount.
	stopPatience = 5 * time.Second
	// The sort takes this share of the memory limit, within bounds.
	memoryShare          = 64
	minMemory, maxMemory = 256 << 10, 64 << 20
)

// Config says where a daemon's lake is. Only Bucket is required.
type Config struct {
	Bucket bucket.Bucket
	// Node is the daemon's name in the lake. Empty means the one that the data folder has had, or else the host's.
	Node string
	// Interval is the least time between two uploads for a table in the background. 0 is 30 s.
	Interval time.Duration
	// Heartbeat is how often the claim on the name is renewed. 0 is 30 s.
	Heartbeat time.Duration
}

// Lake is a daemon's part in a lake. It is safe for concurrent use.
type Lake struct {
	config Config
	bucket bucket.Bucket
	state  stateFolder
	logger *slog.Logger
	claim  *claim

	// Set by Start.
	store  *store.Store
	memory int // for the sort, and as much for the Parquet writer

	turn   *semaphore.Weighted // of the one step of publishing that runs
	shares shares

	stop    context.CancelFunc
	running sync.WaitGroup

	uploads, uploadedRows, uploadedBytes, deletes, failures atomic.Int64
}

// New prepares the lake of the data folder dir. It makes no request and changes no file.
func New(c Config, fsys vfs.FS, dir string, logger *slog.Logger) (*Lake, error) {
	c.Interval, c.Heartbeat = cmp.Or(c.Interval, 30*time.Second), cmp.Or(c.Heartbeat, 30*time.Second)
	l := &Lake{config: c, bucket: c.Bucket, logger: logger, state: stateFolder{cmp.Or(fsys, vfs.Disk), filepath.Join(dir, "lake"), logger}}
	var err error
	l.claim, err = newClaim(c, l.state)
	return l, err
}

// Node returns the daemon's name in the lake.
func (l *Lake) Node() string { return l.claim.node }

// Start begins the work in the background. The store holds the data folder's lock.
func (l *Lake) Start(st *store.Store, memoryLimit int64) {
	l.store, l.turn = st, semaphore.NewWeighted(1)
	l.memory = int(min(max(memoryLimit/memoryShare, minMemory), maxMemory))
	l.shares.start(l.state.sub(ledgerFolder))
	var ctx context.Context
	ctx, l.stop = context.WithCancel(context.Background())
	l.logger.Info("publishing", "lake", l.bucket.String(), "node", l.Node())
	l.running.Go(func() { l.keepClaim(ctx) })
	l.running.Go(func() { l.keepPublishing(ctx) })
}

// Stop ends the work in the background. What is not published yet follows after the next start.
func (l *Lake) Stop() {
	l.stop()
	stopped := make(chan struct{})
	go func() {
		l.running.Wait()
		close(stopped)
	}()
	select {
	case <-stopped:
	case <-time.After(stopPatience):
		l.logger.Warn("the lake does not answer, and is left behind", "lake", l.bucket.String())
	}
}

func (l *Lake) keepClaim(ctx context.Context) {
	var retry backoff
	for delay := time.Duration(0); sleep(ctx, delay); {
		if err := l.claim.renew(ctx); err == nil {
			delay, retry = l.config.Heartbeat, 0
		} else if ctx.Err() == nil {
			delay = min(retry.next(), l.config.Heartbeat)
			l.failures.Add(1)
			l.logger.Error("the node's name is not confirmed in the lake", "error", err, "retry_in", delay)
		}
	}
}

// backoff spaces the attempts after a failure. The zero value has seen none.
type backoff time.Duration

// next varies the delay, so that daemons which failed together do not return together.
func (b *backoff) next() time.Duration {
	limit := min(max(2*time.Duration(*b), firstRetry), lastRetry)
	*b = backoff(limit)
	return (limit/2 + rand.N(limit/2)).Round(time.Millisecond) //nolint:gosec // no secret
}

// sleep returns false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// inTurn runs work while it holds turn. A panic is an error.
func inTurn(ctx context.Context, turn *semaphore.Weighted, work func() error) (err error) {
	if err := turn.Acquire(ctx, 1); err != nil {
		return err
	}
	defer turn.Release(1)
	defer fault.Survive(&err)
	return work()
}

// unavailable describes a bucket's error, unless it is nil, to users.
func unavailable(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	return fault.LakeUnavailable.Errorf("cannot %w", err)
}

// Metrics describe a lake. The totals count from the start.
type Metrics struct {
	// Claimed says that the name was this daemon's when it last looked, and Taken that it was another's.
	Claimed, Taken bool
	// Lag is the longest time for which a table may have differed from its objects.
	Lag time.Duration
	// Totals.
	Uploads, UploadedRows, UploadedBytes, Deletes, Failures int64
}

// Metrics returns the current figures.
func (l *Lake) Metrics() Metrics {
	l.shares.observe(l.store)
	return Metrics{
		Claimed: l.claim.held.Load(), Taken: l.claim.taken.Load(), Lag: l.shares.lag(),
		Uploads: l.uploads.Load(), UploadedRows: l.uploadedRows.Load(), UploadedBytes: l.uploadedBytes.Load(),
		Deletes: l.deletes.Load(), Failures: l.failures.Load(),
	}
}
