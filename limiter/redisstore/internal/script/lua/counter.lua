-- Counter: a fixed window that other programs can share. Its key names its window,
-- and its value is a decimal count.
algorithms[255] = function()
  local window = algorithms[1]()
  return {
    advance = function(bucket, limit)
      bucket.stamp = limit.window_end
      return bucket.used
    end,

    add = window.add,
    lifetime = window.lifetime,
    decimal = true,
  }
end
