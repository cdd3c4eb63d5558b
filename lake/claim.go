package lake

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/lake/bucket"
)

const (
	nodesPrefix = "_nodes/"
	nodeFile    = "node"
	// keptTokens lets a daemon know as its own a token whose upload arrives late.
	keptTokens = 8
	// A folder in a new place watches the claim for this many heartbeats.
	watchedBeats = 3
	// maxPlaceBytes bounds what is read of another daemon's token.
	maxPlaceBytes = 8 << 10
)

// claim is a daemon's hold on its node's name: a random token in _nodes/NODE/.
//
// A daemon writes its token and then lists the folder. Of two that do so, at
// least one sees the other and withdraws, so the store needs no conditional
// write. Each renewal replaces the token, so that a copy of the data folder
// soon holds only old ones. A fresh copy gives itself away by its place, and
// waits to see whether the original still renews.
type claim struct {
	bucket       bucket.Bucket
	state        stateFolder
	node, prefix string
	place        string    // the host and the data folder
	notBefore    time.Time // when a folder in a new place may use its tokens

	held, taken atomic.Bool

	turn    *semaphore.Weighted // guards the rest
	record  nodeRecord
	current string // the token that this process has confirmed
}

// nodeRecord is what the data folder remembers of its claim.
type nodeRecord struct {
	Node   string   `json:"node"`
	Place  string   `json:"place"`
	Tokens []string `json:"tokens"` // that may be in the lake, oldest first
}

func newClaim(config Config, state stateFolder) (*claim, error) {
	c := &claim{bucket: config.Bucket, state: state, turn: semaphore.NewWeighted(1)}
	host, hostErr := os.Hostname()
	dir, dirErr := filepath.Abs(filepath.Dir(state.dir))
	if err := errors.Join(hostErr, dirErr, state.load(nodeFile, &c.record)); err != nil {
		return nil, err
	}
	c.node, c.place = cmp.Or(config.Node, c.record.Node, host), host+":"+dir
	c.prefix = nodesPrefix + escape(c.node) + "/"
	if old := c.record.Node; old != "" && old != c.node {
		return nil, fault.InvalidParameter.Errorf("%s publishes as node %q, and as %q its rows would be in the lake twice", dir, old, c.node).
			WithHint("to rename it, delete its objects in the lake and the folder %s", state.dir)
	}
	c.notBefore = time.Now().Add(watchedBeats * config.Heartbeat)
	return c, catalog.CheckName("node", c.node)
}

// renew takes the name, or keeps it under a new token.
func (c *claim) renew(ctx context.Context) error {
	return inTurn(ctx, c.turn, func() error { return c.replaceToken(ctx) })
}

// verify asks the lake whether the name is this daemon's. It precedes every change there.
func (c *claim) verify(ctx context.Context) error {
	return inTurn(ctx, c.turn, func() error {
		tokens, err := c.look(ctx)
		if err != nil || slices.Contains(tokens, c.current) {
			return err
		}
		return c.replaceToken(ctx)
	})
}

func (c *claim) replaceToken(ctx context.Context) error {
	old, err := c.look(ctx)
	if err != nil {
		return err
	}
	if wait := time.Until(c.notBefore); wait > 0 && len(old) > 0 && c.record.Place != c.place {
		return fault.NodeUnconfirmed.Errorf("this data folder was last at %s, where node %q may still run", c.record.Place, c.node).
			WithHint("if it does not, this daemon takes over in %s", wait.Round(time.Second))
	}
	token := rand.Text()
	recent := slices.DeleteFunc(slices.Clone(c.record.Tokens), func(t string) bool { return slices.Contains(old, t) })
	record := nodeRecord{c.node, c.place, slices.Concat(recent[max(len(recent)-keptTokens, 0):], old, []string{token})}
	if err := c.state.save(nodeFile, record); err != nil {
		return err
	}
	c.record = record
	if _, err := c.bucket.Put(ctx, c.prefix+token, strings.NewReader(c.place), int64(len(c.place))); err != nil {
		return unavailable(err)
	}
	listed, err := c.look(ctx)
	if err != nil {
		return err
	}
	if !slices.Contains(listed, token) {
		return fault.LakeUnavailable.Errorf("%s does not list %s, which it has just stored", c.bucket, c.prefix+token)
	}
	c.current = token
	c.held.Store(true)
	return c.withdraw(ctx, listed)
}

// look returns the tokens in the lake, or an error if one is another daemon's.
func (c *claim) look(ctx context.Context) (own []string, _ error) {
	var foreign string
	err := c.bucket.List(ctx, c.prefix, func(o bucket.Object) error {
		if token := strings.TrimPrefix(o.Key, c.prefix); slices.Contains(c.record.Tokens, token) {
			own = append(own, token)
		} else {
			foreign = o.Key
		}
		return nil
	})
	if err != nil {
		return nil, unavailable(err)
	}
	c.taken.Store(foreign != "")
	c.held.Store(foreign == "" && slices.Contains(own, c.current))
	if foreign == "" {
		return own, nil
	}
	place, err := bucket.Get(ctx, c.bucket, foreign, maxPlaceBytes)
	if err != nil {
		place = []byte("another place") // its token has been replaced meanwhile
	}
	taken := fault.NodeTaken.Errorf("the node name %q belongs to the daemon at %s", c.node, bytes.ToValidUTF8(place, nil)).
		WithHint("choose another --node; or, if that daemon is gone for good and this one is to replace its objects, delete %s/%s", c.bucket, c.prefix)
	return nil, errors.Join(taken, c.withdraw(ctx, own))
}

// withdraw deletes these tokens, but for the confirmed one.
func (c *claim) withdraw(ctx context.Context, tokens []string) error {
	for _, token := range tokens {
		if token != c.current {
			if err := c.bucket.Delete(ctx, c.prefix+token); err != nil {
				return unavailable(err)
			}
		}
	}
	return nil
}
