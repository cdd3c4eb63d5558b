package body

import "testing"

func TestRoomGoesToTheOldestBodyThatWaits(t *testing.T) {
	r := &room{limit: 100}
	ask := func(n int64) (*claim, <-chan struct{}) {
		c := &claim{room: r}
		return c, c.ask(n)
	}
	isServed := func(granted <-chan struct{}) bool {
		select {
		case <-granted:
			return true
		default:
			return granted == nil
		}
	}
	ask(70)
	outside, _ := ask(500)
	_, large := ask(500)
	first, passing := ask(20)
	if isServed(large) || !isServed(passing) {
		t.Fatal("a body that waits to step outside must let one pass that fits")
	}
	_, older := ask(20)
	_, younger := ask(5)
	if isServed(older) || isServed(younger) {
		t.Fatal("a younger body took the room that an older one waits for")
	}
	if first.release(); !isServed(older) || !isServed(younger) || isServed(large) {
		t.Fatal("the room that was freed did not go to those that fit")
	}
	if outside.release(); !isServed(large) || r.held() != 595 {
		t.Fatalf("the large body did not step outside: %d bytes are held", r.held())
	}
}
