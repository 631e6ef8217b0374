-- How a bucket is stored: 24 bytes of counts and, if it has any, 24 of extras and
-- then its log. value.go reads the same layout.

---Reads a stored value. One that this script cannot have written is an unused bucket.
---@param value string|false
---@return Bucket
local function load_bucket(value)
  local size = value and #value or 0
  if size == 24 or size >= 48 and size % 16 == 0 then
    local used, stamp, carry = unpack_at('<I8I8I8', value)
    if used <= MAX and stamp <= MAX and carry <= MAX then
      local bucket = { used = used, stamp = stamp, carry = carry, changed_by = false }
      if size == 24 then
        return bucket
      end
      local blocked_until, allowance, since = unpack_at('<I8I8I8', value, 25)
      if math.max(blocked_until, allowance, since) <= MAX then
        bucket.extras = {
          blocked_until = blocked_until, allowance = allowance, allowance_since = since, log = value, first = 49, last = size,
        }
        return bucket
      end
    end
  elseif size > 0 and size < 24 and value:find('^%d+$') then
    return { used = math.min(value + 0, MAX), stamp = 0, carry = 0, changed_by = false }
  end
  return { used = 0, stamp = 0, carry = 0, changed_by = false }
end

---@param extras Extras
---@return string
local function pack_extras(extras)
  local log = extras.log:sub(extras.first, extras.last)
  local newest = extras.newest_at and pack('<I8I8', extras.newest_at, extras.newest_count) or ''
  if extras.blocked_until + extras.allowance + #log + #newest == 0 then
    return ''
  end
  return pack('<I8I8I8', extras.blocked_until, extras.allowance, extras.allowance_since) .. log .. newest
end

---Formatting a number costs half as much as a SET, and lifetimes repeat.
---@type table<integer, string>
local seconds_text = {}

---Writes a bucket, to expire within a second of its being as good as unused.
---@param key string
---@param bucket Bucket
---@param now integer
---@param grace integer Seconds added to the lifetime.
local function save_bucket(key, bucket, now, grace)
  local limit, extras = bucket.changed_by, bucket.extras
  local algorithm = limit.algorithm
  local value = algorithm.decimal and string.format('%d', bucket.used) or pack('<I8I8I8', bucket.used, bucket.stamp, bucket.carry)
  local lifetime = algorithm.lifetime(bucket, limit, now)
  if lifetime < 0 then -- A damaged log may be out of order.
    lifetime = 0
  end
  if extras and not algorithm.decimal then
    local allowance_expiry = limit.smoothing and extras.allowance_since + 2 * limit.smoothing.delay or 0
    value, lifetime = value .. pack_extras(extras), math.max(lifetime, extras.blocked_until - now, allowance_expiry - now)
  end
  if lifetime >= MAX then
    redis.call('SET', key, value)
    return
  end
  local seconds = (lifetime - lifetime % 1e6) / 1e6 + 1 + grace
  local text = seconds_text[seconds]
  if not text then
    text = string.format('%d', seconds)
    seconds_text[seconds] = text
  end
  redis.call('SET', key, value, 'EX', text)
end
