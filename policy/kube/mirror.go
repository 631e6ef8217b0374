package kube

import (
	"context"
	"slices"
	"sync"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/tools/cache"
)

// A mirror holds the resources as last seen, in one store for each watch.
type mirror []cache.Store

// startMirror returns when every namespace has been listed, or false if ctx ends first.
func (s *Source) startMirror(ctx context.Context, background *sync.WaitGroup) (mirror, bool) {
	namespaces := slices.Compact(slices.Sorted(slices.Values(s.config.Namespaces)))
	if len(namespaces) == 0 {
		namespaces = []string{metav1.NamespaceAll}
	}
	var m mirror
	var listed []cache.InformerSynced
	for _, namespace := range namespaces {
		informer := cache.NewSharedInformer(s.listWatch(namespace), new(unstructured.Unstructured), 0)
		// These fail only on an informer that has started. listWatch logs the errors.
		_ = informer.SetWatchErrorHandler(func(*cache.Reflector, error) {})
		_, _ = informer.AddEventHandler(cache.ResourceEventHandlerFuncs{
			AddFunc:    func(any) { s.changed.raise() },
			UpdateFunc: func(_, _ any) { s.changed.raise() },
			DeleteFunc: func(any) { s.changed.raise() },
		})
		background.Go(func() { informer.RunWithContext(ctx) })
		m, listed = append(m, informer.GetStore()), append(listed, informer.HasSynced)
	}
	return m, cache.WaitForCacheSync(ctx.Done(), listed...)
}

func (s *Source) listWatch(namespace string) *cache.ListWatch {
	client := s.client.Namespace(namespace)
	return &cache.ListWatch{
		ListWithContextFunc: func(ctx context.Context, opts metav1.ListOptions) (runtime.Object, error) {
			opts.LabelSelector = s.config.Selector
			list, err := client.List(ctx, opts)
			s.noteRead(ctx, namespace, err)
			return list, err
		},
		WatchFuncWithContext: func(ctx context.Context, opts metav1.ListOptions) (watch.Interface, error) {
			opts.LabelSelector = s.config.Selector
			events, err := client.Watch(ctx, opts)
			s.noteRead(ctx, namespace, err)
			return events, err
		},
	}
}

func (s *Source) noteRead(ctx context.Context, namespace string, err error) {
	if err == nil || ctx.Err() != nil {
		return
	}
	s.failures.Add(1)
	message := "cannot read RateLimitPolicy resources; trying again"
	if apierrors.IsNotFound(err) {
		message = "the cluster lacks the CustomResourceDefinition of RateLimitPolicy; trying again"
	}
	s.config.Log.WarnContext(ctx, message, "namespace", namespace, "error", err)
}

// objects are shared with the informers: never change them.
func (m mirror) objects() []*unstructured.Unstructured {
	var objects []*unstructured.Unstructured
	for _, store := range m {
		for _, item := range store.List() {
			if object, ok := item.(*unstructured.Unstructured); ok {
				objects = append(objects, object)
			}
		}
	}
	return objects
}
