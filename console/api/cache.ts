import { QueryClient, useMutation, type UseMutationResult } from '@tanstack/react-query';

// The client does the retrying. The server may well be on this machine, so being offline stops nothing.
export const cache = new QueryClient({
  defaultOptions: {
    queries: { retry: false, networkMode: 'always', staleTime: 2000, gcTime: 60_000 },
    mutations: { networkMode: 'always' },
  },
});

/** A write. Whatever is on the screen is read again after it, since even a failed one may have stored a part. */
export function useAction<Result, Input = void>(
  run: (input: Input) => Promise<Result>,
  onDone?: (result: Result) => void,
): UseMutationResult<Result, Error, Input> {
  return useMutation({
    mutationFn: run,
    onSuccess: (result) => onDone?.(result),
    onSettled: () => void cache.invalidateQueries(),
  });
}
