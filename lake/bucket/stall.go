package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

// stallGuard fails a request once it has moved no byte for a while. A limit on
// the whole request would be too short for a large one, or too long for a small one.
type stallGuard struct {
	next  http.RoundTripper
	limit time.Duration
}

func (g stallGuard) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancel(request.Context())
	w := &watch{limit: g.limit, caller: request.Context(), request: ctx, cancel: cancel, timer: time.AfterFunc(g.limit, cancel)}
	request = request.WithContext(ctx)
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = watchedBody{request.Body, w}
	}
	response, err := g.next.RoundTrip(request)
	if err != nil {
		defer w.end()
		return nil, w.explain(err)
	}
	w.timer.Reset(g.limit)
	response.Body = watchedReply{watchedBody{response.Body, w}}
	return response, nil
}

// watch follows one request.
type watch struct {
	limit           time.Duration
	caller, request context.Context
	cancel          context.CancelFunc
	timer           *time.Timer
}

// explain tells a stall from a cancellation by the caller.
func (w *watch) explain(err error) error {
	if err != nil && !errors.Is(err, io.EOF) && w.request.Err() != nil && w.caller.Err() == nil {
		return fmt.Errorf("the store was silent for %v", w.limit)
	}
	return err
}

func (w *watch) end() {
	w.timer.Stop()
	w.cancel()
}

type watchedBody struct {
	io.ReadCloser
	*watch
}

func (b watchedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if n > 0 {
		b.timer.Reset(b.limit)
	}
	return n, b.explain(err)
}

type watchedReply struct{ watchedBody }

func (r watchedReply) Close() error {
	defer r.end()
	return r.ReadCloser.Close()
}
