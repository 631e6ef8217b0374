-- How a bucket is stored. value.go reads the same layout.

local pack, unpack_at = struct.pack, struct.unpack

---Reads a stored value. One that this script cannot have written is an unused bucket.
---@param value string|false
---@return Bucket
local function load_bucket(value)
  if value and #value == 24 then
    local used, stamp, carry = unpack_at('<I8I8I8', value)
    if used <= MAX and stamp <= MAX and carry <= MAX then
      return { used = used, stamp = stamp, carry = carry, changed_by = false }
    end
  end
  return { used = 0, stamp = 0, carry = 0, changed_by = false }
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
  local limit = bucket.changed_by
  local value = pack('<I8I8I8', bucket.used, bucket.stamp, bucket.carry)
  local lifetime = limit.algorithm.lifetime(bucket, limit, now)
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
