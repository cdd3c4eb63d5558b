package pool

import (
	"runtime"
	"runtime/debug"
	"testing"
	"weak"
)

func TestTheLastValueComesFirst(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	var p Of[int]
	first, second := new(1), new(2)
	p.Put(first)
	p.Put(second)
	if p.Get() != second || p.Take() != first || p.Take() != nil || *p.Get() != 0 {
		t.Error("the values came in another order")
	}
}

func TestOnlyIdleValuesGo(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	var p Of[[64]byte]
	p.Put(new([64]byte))
	idle, busy := weak.Make(p.idle[0]), new([64]byte)
	for range 1000 {
		p.Put(busy)
		p.age()
		if p.Take() != busy {
			t.Fatal("a value in use was dropped")
		}
	}
	if runtime.GC(); idle.Value() != nil {
		t.Error("an idle value was kept")
	}
}

func TestCollectionsEmptyAPool(t *testing.T) {
	var p Of[[64]byte]
	value := new([64]byte)
	kept := weak.Make(value)
	p.Put(value)
	for i := 0; kept.Value() != nil; i++ {
		if runtime.GC(); i == 1000 {
			t.Fatal("an idle value outlived a thousand collections")
		}
	}
	runtime.KeepAlive(&p)
}
